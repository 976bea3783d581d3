"""`gt87 decode` beside gpsdecode, on a capture of the simulated receiver."""

import functools
import operator
import os
import re
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from host import SCRATCH, CannotMeasure, Tools
from report import Row, Section, note, section
from station import Station
from usage import field

DAY_SECONDS = 86_400
RECORDED_SECONDS = 4
START = "2027-03-01T12:00:00Z"
# The time of day in NMEA's sentences, and in TPS1 after its date.
TIME_OF_DAY = re.compile(rb"(?<=,)1200\d\d(?=\.000,)|(?<=,20270301)1200\d\d(?=,)")
REPEATS = 3
# What noise may add to ten times the time, and to the same memory.
LEEWAY = 1.2

Command = Sequence[str | Path]


def record(tools: Tools) -> list[list[bytes]]:
    """The sentence bodies of a few whole bursts."""
    with Station(tools, 0, ["--start", START]) as station:
        port = os.open(station.tty, os.O_RDONLY | os.O_NOCTTY)
        station.callback(os.close, port)
        data = b""
        while data.count(b"RMC,") <= RECORDED_SECONDS:
            data += os.read(port, 4096)
            station.check_alive()
    bursts = re.split(rb"(?=\$..RMC,)", data)[1:-1]
    return [re.findall(rb"\$([^*]*)\*", burst) for burst in bursts]


def checksum(text: bytes) -> int:
    return functools.reduce(operator.xor, text, 0)


def write_day(bursts: list[list[bytes]], path: Path) -> None:
    """Repeats the bursts with the time of day running, since gpsdecode reports when it changes."""
    cut = [[TIME_OF_DAY.split(body) for body in burst] for burst in bursts]
    templates = [[(parts, checksum(b"".join(parts))) for parts in burst] for burst in cut]
    with open(path, "wb") as capture:
        for second in range(DAY_SECONDS):
            clock = b"%02d%02d%02d" % (second // 3600, second // 60 % 60, second % 60)
            clock_sum = checksum(clock)
            capture.writelines(
                b"$%s*%02X\r\n" % (clock.join(parts), rest ^ clock_sum if parts[1:] else rest)
                for parts, rest in templates[second % len(templates)]
            )


def check_understood(command: Command, day: bytes, sign: bytes) -> None:
    """A decoder that rejected the capture would be very fast."""
    start = day[: day.index(b"RMC,001000")].rpartition(b"$")[0]
    output = subprocess.run(command, input=start, capture_output=True, check=False).stdout
    if output.count(sign) < start.count(b"RMC,") - 1:
        raise CannotMeasure(f"{command[0]} does not report each second of the capture")


def time_file(command: Command, path: Path) -> float:
    with open(path, "rb") as capture:
        began = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=capture, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        finish(process)
        return time.perf_counter() - began


@dataclass(frozen=True)
class Streamed:
    cpu_seconds: float
    peak_kib: int


def stream(command: Command, day: bytes, days: int) -> Streamed:
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    assert process.stdin
    with process.stdin as pipe:
        for _ in range(days):
            pipe.write(day)
        # The peak that wait4 reports would include this script's own, from before the exec.
        peak_kib = field(Path(f"/proc/{process.pid}/status"), "VmHWM")
    return Streamed(finish(process), peak_kib)


def finish(process: subprocess.Popen[bytes]) -> float:
    """Waits for success, and returns the CPU time used."""
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise CannotMeasure(f"{process.args!r} ended with status {process.returncode}")
    return used.ru_utime + used.ru_stime


def measure(tools: Tools) -> Section:
    note("decode: about a minute")
    path = SCRATCH / "day.nmea"
    write_day(record(tools), path)
    day = path.read_bytes()
    ours: Command = [tools.gt87, "decode", "-"]
    theirs: Command = [tools.gpsdecode]
    check_understood(ours, day, b"PERDCRW")
    check_understood(theirs, day, b'"TPV"')

    turns = [(time_file(ours, path), time_file(theirs, path)) for _ in range(REPEATS)]
    our_time, their_time = map(median, zip(*turns))
    path.unlink()
    one, ten = stream(ours, day, 1), stream(ours, day, 10)

    speed = their_time / our_time
    slower, larger = ten.cpu_seconds / one.cpu_seconds, ten.peak_kib / one.peak_kib
    rows = [
        Row(
            ["A day", f"{our_time:.2f} s", f"gpsdecode: {their_time:.2f} s"]
            + [f"{speed:.1f} times as fast", "5 or more"],
            speed >= 5,
        ),
        Row(
            ["Ten days, CPU time", f"{ten.cpu_seconds:.2f} s", f"a day: {one.cpu_seconds:.2f} s"]
            + [f"{slower:.1f}", f"{10 * LEEWAY:.0f} or less"],
            slower <= 10 * LEEWAY,
        ),
        Row(
            ["Ten days, peak memory", f"{ten.peak_kib} KiB", f"a day: {one.peak_kib} KiB"]
            + [f"{larger:.2f}", f"{LEEWAY} or less"],
            larger <= LEEWAY,
        ),
    ]
    introduction = f"A day is {day.count(b'$'):,} sentences in {len(day) / 1e6:.0f} MB."
    return section(
        "Decoding", introduction, ["", "gt87 decode", "Against", "Ratio", "Target"], rows
    )
