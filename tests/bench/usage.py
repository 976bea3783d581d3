"""What the kernel has counted for a process."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

# The key of NTP's unit 0 is 0x4e545030.
NTP_SEGMENT = re.compile(r"^([0-9a-f]+)-.* /SYSV4e54503", re.MULTILINE)
SEGMENT_HEAD = struct.Struct("ii")


@dataclass(frozen=True)
class Usage:
    cpu_ns: int
    wakeups: int
    shm_writes: int

    @staticmethod
    def of(pid: int) -> "Usage":
        threads = list(Path(f"/proc/{pid}/task").iterdir())
        return Usage(
            sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads),
            sum(field(thread / "status", "voluntary_ctxt_switches") for thread in threads),
            shm_writes(pid),
        )

    def __sub__(self, earlier: "Usage") -> "Usage":
        return Usage(
            self.cpu_ns - earlier.cpu_ns,
            self.wakeups - earlier.wakeups,
            self.shm_writes - earlier.shm_writes,
        )


def field(path: Path, name: str) -> int:
    """The number after `name:` in a file of /proc."""
    lines = (line.split() for line in path.read_text().splitlines())
    return next(int(words[1]) for words in lines if words[0] == f"{name}:")


def memory_kib(pid: int, kind: str) -> int:
    return field(Path(f"/proc/{pid}/smaps_rollup"), kind)


def shm_writes(pid: int) -> int:
    """A writer raises its segment's count twice for each sample."""
    total = 0
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        for address in NTP_SEGMENT.findall(Path(f"/proc/{pid}/maps").read_text()):
            memory.seek(int(address, 16))
            _, count = SEGMENT_HEAD.unpack(memory.read(SEGMENT_HEAD.size))
            total += count // 2
    return total
