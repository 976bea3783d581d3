"""`gt87 stability` beside allantools, and the page on a week's history."""

import json
import random
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from host import SCRATCH, CannotMeasure, Tools
from report import Row, Section, note, section

MILLION = 1_000_000
WEEK_SECONDS = 7 * 86_400
REPEATS = 3
# What noise may add to the time that the job needs.
LEEWAY = 1.2
ADDRESS = "127.0.0.1:8787"
HEADER = "label,offset_ns,reason,pulse_raw_s,satellites,accuracy_ns,sawtooth_ns,clock_break,version\n"
# Python's start and the reading of the file are not counted against it.
PEER = """
import allantools, numpy, sys, time
values, taus = numpy.loadtxt(sys.argv[1]), [float(tau) for tau in sys.argv[2:]]
began = time.perf_counter()
for deviation in allantools.adev, allantools.oadev, allantools.mdev, allantools.tdev:
    deviation(values, 1.0, "phase", taus)
print(time.perf_counter() - began)
"""


def write_noise(path: Path, count: int) -> None:
    source = random.Random(1065)
    with open(path, "w") as file:
        file.writelines(f"{source.gauss(0, 1e-6):.9e}\n" for _ in range(count))


def time_ours(tools: Tools, path: Path) -> tuple[float, list[str]]:
    """The whole command's time, and the averaging times that it chose."""
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        output = subprocess.check_output([tools.gt87, "stability", path, "--json"])
        times.append(time.perf_counter() - began)
    return median(times), [str(point["tau_s"]) for point in json.loads(output)["points"]]


def write_week(folder: Path) -> int:
    """Returns its size in bytes."""
    folder.mkdir(parents=True)
    source, end = random.Random(87), int(time.time())
    days: dict[str, list[str]] = {}
    for second in range(WEEK_SECONDS):
        label = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(end - WEEK_SECONDS + second))
        noise = round(source.gauss(0, 800))
        raw = (second + 100) * 1_000_012_000 - noise
        row = f"{noise},,{raw // 10**9}.{raw % 10**9:09},11,12,{source.uniform(-1.7, 1.7):.3f}"
        if second % 40_000 < 90:
            row = ",no-fix,,0,9999,"
        days.setdefault(label[:10], [HEADER]).append(f"{label},{row},0,1\n")
    return sum((folder / f"{day}.csv").write_text("".join(rows)) for day, rows in days.items())


def time_page(tools: Tools, state: Path) -> float:
    """From asking a new server for the page until Chromium shows the week's last plot."""
    with ExitStack() as stack:

        def start(command: list[str | Path]) -> subprocess.Popen[str]:
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            stack.enter_context(process)
            return process

        server = start([tools.gt87, "web", "--listen", ADDRESS, "--state-dir", state])
        stack.callback(server.kill)
        browser = start([tools.python, Path(__file__).parent.parent / "web/browser.py"])

        def ask(command: str) -> None:
            assert browser.stdin and browser.stdout
            print(command, file=browser.stdin, flush=True)
            if not browser.stdout.readline():
                raise CannotMeasure(f"the browser failed at: {command}")

        ask("open about:blank")
        began = time.perf_counter()
        ask(f"open http://{ADDRESS}/?period=week")
        ask("see free crystal")
        return time.perf_counter() - began


def measure(tools: Tools) -> Section:
    note("stability: about a minute")
    path = SCRATCH / "noise.txt"
    write_noise(path, MILLION)
    ours, taus = time_ours(tools, path)
    peer: list[str | Path] = [tools.python, "-c", PEER, path, *taus]
    theirs = median(float(subprocess.check_output(peer)) for _ in range(REPEATS))
    write_noise(path, 10 * MILLION)
    larger, more_taus = time_ours(tools, path)
    path.unlink()
    allowed = 10 * len(more_taus) / len(taus) * LEEWAY
    size = write_week(SCRATCH / "week/history")
    page = median(time_page(tools, SCRATCH / "week") for _ in range(REPEATS))
    rows = [
        Row(
            ["A million values", f"{ours:.2f} s", f"allantools: {theirs:.2f} s"]
            + [f"{theirs / ours:.1f} times as fast", "1 or more"],
            ours <= theirs,
        ),
        Row(
            ["Ten million values", f"{larger:.2f} s", f"a million: {ours:.2f} s"]
            + [f"{larger / ours:.1f}", f"{allowed:.0f} or less"],
            larger / ours <= allowed,
        ),
        Row(["A week opens in the page", f"{page:.2f} s", "", "", "2 s or less"], page <= 2),
        Row(["A week on the disk", f"{size / 1e6:.0f} MB", "", "", "150 MB or less"], size <= 150e6),
    ]
    introduction = f"With {len(taus)} averaging times for a million values, and {len(more_taus)} for ten million."
    return section("Stability and history", introduction, ["", "gt87", "Against", "Ratio", "Target"], rows)
