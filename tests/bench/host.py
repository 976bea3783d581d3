"""Gets the programs ready, and moves the benchmark into namespaces of its own."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from report import note

PROJECT = Path(__file__).resolve().parents[2]
SCRATCH = Path("/run/bench")

CONFINE = ["setpriv", "--pdeathsig=KILL", "unshare", "--kill-child"]
CONFINE += ["--mount", "--ipc", "--net", "--pid", "--mount-proc"]
# gpsd wants its pulse at /dev/ppsN and its socket in /run, so both folders are replaced.
PRIVATE_FOLDERS = """
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/bench /run/dev /run/dev/pts
for node in null urandom; do touch /run/dev/$node; mount --bind /dev/$node /run/dev/$node; done
mount -t devpts -o newinstance,ptmxmode=666 devpts /run/dev/pts
ln -s pts/ptmx /run/dev/ptmx
mount --rbind /run/dev /dev
ip link set lo up
exec setpriv --bounding-set=-sys_time --inh-caps=-sys_time -- "$@"
"""


class CannotMeasure(Exception):
    """A figure would mean nothing."""


@dataclass(frozen=True)
class Tools:
    gt87: Path
    # A copy of gt87, so that the simulator keeps none of the daemon's code in the CPU's caches.
    simulator: Path
    gpsd: Path
    gpsdecode: Path
    gpspipe: Path
    shim: Path
    edge_log: Path
    # It has allantools and Playwright.
    python: Path


def exit_after(main: Callable[[], int | None]) -> None:
    try:
        sys.exit(main())
    except (CannotMeasure, OSError) as error:
        note(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def enter() -> Tools:
    """Starts this command again as process 1 of new namespaces: whatever it starts dies with it."""
    if os.getpid() != 1 or "GT87_BENCH_CONFINED" not in os.environ:
        prepare()
        os.environ["GT87_BENCH_CONFINED"] = "1"
        for name in ["JOURNAL_STREAM", "NOTIFY_SOCKET"]:
            os.environ.pop(name, None)
        confined = [*CONFINE, "sh", "-ec", PRIVATE_FOLDERS, "sh", sys.executable, *sys.argv]
        sys.exit(subprocess.call(confined))
    gt87, rig = Path(os.environ["GT87_BIN"]), Path(os.environ["GT87_RIG"])
    simulator = Path(shutil.copy(gt87, SCRATCH / "simulator"))
    edge_log = SCRATCH / "edge-log.so"
    require(["gcc", "-O2", "-shared", "-fPIC", "-o", str(edge_log), "tests/bench/edge-log.c"])
    gpsd, gpsdecode, gpspipe = (rig / "bin" / name for name in ["gpsd", "gpsdecode", "gpspipe"])
    shim, python = rig / "fake-pps.so", rig / "python/bin/python"
    return Tools(gt87, simulator, gpsd, gpsdecode, gpspipe, shim, edge_log, python)


def prepare() -> None:
    os.environ["GT87_RIG"] = os.path.abspath(os.environ.get("GT87_RIG", PROJECT / "target/rig"))
    require([str(PROJECT / "tests/rig/prepare")])
    if "GT87_BIN" not in os.environ:
        require(["cargo", "build", "--locked", "--release"])
        target = PROJECT / os.environ.get("CARGO_TARGET_DIR", "target")
        os.environ["GT87_BIN"] = str(target / "release/gt87")
    binary = os.environ["GT87_BIN"] = os.path.abspath(os.environ["GT87_BIN"])
    if not (os.path.isfile(binary) and os.access(binary, os.X_OK)):
        raise CannotMeasure(
            f"{binary} is not a program; correct GT87_BIN, or unset it to build one"
        )


def require(command: list[str]) -> None:
    if subprocess.run(command, cwd=PROJECT, stdout=sys.stderr, check=False).returncode:
        raise CannotMeasure(f"{' '.join(command)} failed")


def cores() -> list[int]:
    return sorted(os.sched_getaffinity(0))


def describe(tools: Tools) -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", cpuinfo, re.MULTILINE)
    machine = "a virtual machine" if " hypervisor" in cpuinfo else "a machine"
    kernel = ".".join(os.uname().release.split(".")[:2])
    return (
        f"gt87 {version(tools.gt87)} and gpsd {version(tools.gpsd)}, with a simulated receiver, "
        f"on {machine} with {len(cores())} cores "
        f"({model[1] if model else os.uname().machine}) and Linux {kernel}."
    )


def version(program: Path) -> str:
    said = subprocess.run([program, "-V"], capture_output=True, text=True, check=False).stdout
    number = re.search(r" (\d+\.[\d.]+)", said)
    if not number:
        raise CannotMeasure(f"{program} -V printed no version")
    return number[1]
