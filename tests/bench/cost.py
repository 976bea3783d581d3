"""What each daemon costs, and how soon and how exactly it passes a pulse on."""

import math
from contextlib import ExitStack
from dataclasses import dataclass, field
from statistics import mean, median

from host import Tools
from report import Row, Section, note, section
from station import Daemon, Job, Station, listen, listen_until_phase, wait_until_serving
from truth import NANOS
from usage import Usage, memory_kib

# Half a second apart, so that each pulse finds the CPUs idle and the other's burst over.
# The last digits would show a stamp that was cut to microseconds.
PHASES_NS = [250_123_789, 750_123_789]
ENOUGH_PULSES = 300
TITLES = {
    "plain": "Cost",
    "history": "Cost with the history on",
    "client": "Cost with one client of gpsd's protocol",
}


@dataclass
class Side:
    tools: Tools
    daemon: Daemon
    job: Job
    seconds: int = 0
    cpu_ns: int = 0
    wakeups: int = 0
    resident_kib: list[int] = field(default_factory=list)
    anonymous_kib: list[int] = field(default_factory=list)
    delays_ns: list[int] = field(default_factory=list)
    error_ns: float = 0

    def add(self, station: Station, used: Usage, seconds: int) -> None:
        if min(len(station.samples), used.shm_writes / 2) < seconds / 2:
            counts = f"{len(station.samples)} SOCK and {used.shm_writes} SHM samples"
            raise station.failure("daemon", f"gave only {counts} in {seconds} s")
        if self.job == "client":
            station.check_watched(seconds)
        self.seconds += seconds
        self.cpu_ns += used.cpu_ns
        self.wakeups += used.wakeups
        self.resident_kib.append(memory_kib(pid(station), "Rss"))
        self.anonymous_kib.append(memory_kib(pid(station), "Anonymous"))
        self.delays_ns += station.delays_ns()
        known_error = NANOS if self.daemon == "gpsd" else 0
        for sample, second in station.truth.pair(station.samples):
            error = sample.offset_ns() - known_error - (second.unix * NANOS - second.edge_ns)
            self.error_ns = max(self.error_ns, abs(float(error)))


def pid(station: Station) -> int:
    return station.processes["daemon"].pid


def run_round(sides: list[Side], seconds: int) -> None:
    with ExitStack() as stack:
        stations = [
            stack.enter_context(Station(side.tools, phase_ns)).serve(side.daemon, True, side.job)
            for side, phase_ns in zip(sides, PHASES_NS)
        ]
        wait_until_serving(stations)
        for side, station in zip(sides, stations):
            if side.job == "client":
                station.watch()
        listen(stations, 1)
        listen_until_phase(stations, 200_000_000)
        for station in stations:
            station.samples.clear()
        before = [Usage.of(pid(station)) for station in stations]
        listen(stations, seconds)
        after = [Usage.of(pid(station)) for station in stations]
        for side, station, first, last in zip(sides, stations, before, after):
            side.add(station, last - first, seconds)


def measure(tools: Tools, pulses: int, control: bool, job: Job) -> Section:
    ours, theirs = Side(tools, "gt87", job), Side(tools, "gt87" if control else "gpsd", job)
    seconds = math.ceil(pulses / 2)
    note(f"cost: two rounds of {seconds} s")
    run_round([ours, theirs], seconds)
    run_round([theirs, ours], seconds)
    return report(ours, theirs, judged=not control)


def percentile_99(values: list[int]) -> int:
    return sorted(values)[math.ceil(len(values) * 0.99) - 1]


def report(ours: Side, theirs: Side, judged: bool) -> Section:
    def row(name: str, values: list[float], form: str, target: float | None) -> Row:
        ratio = values[0] / values[1]
        cells = [name, *map(form.format, values), f"{ratio:.3f}"]
        if target is None or not judged:
            return Row([*cells, ""])
        return Row([*cells, f"{target:.2f} or less"], ratio <= target)

    sides, is_plain = [ours, theirs], ours.job == "plain"
    cpu, wakeups = (0.25, None) if ours.job == "client" else (0.12, 0.10)
    errors = [f"{side.error_ns:.3f} ns" for side in sides]
    rows = [
        row("CPU time per second", [s.cpu_ns / s.seconds / 1e3 for s in sides], "{:.0f} µs", cpu),
        row("Wake-ups per second", [s.wakeups / s.seconds for s in sides], "{:.1f}", wakeups),
        row("Resident memory", [mean(s.resident_kib) for s in sides], "{:.0f} KiB", None),
        row("Of that, anonymous", [mean(s.anonymous_kib) for s in sides], "{:.0f} KiB", 1.25 if is_plain else None),
        row("Delay, median", [median(s.delays_ns) / 1e3 for s in sides], "{:.0f} µs", None),
        row(
            "Delay, 99th percentile",
            [percentile_99(s.delays_ns) / 1e3 for s in sides],
            "{:.0f} µs",
            None,
        ),
        Row(["Largest error added", *errors, "", "1 ns or less"], ours.error_ns <= 1),
    ]
    counts = [len(side.delays_ns) for side in sides]
    introduction = f"Over {ours.seconds} s, with {counts[0]} and {counts[1]} pulses timed."
    if min(counts) < ENOUGH_PULSES:
        introduction += f" The delays need {ENOUGH_PULSES} to be trusted."
    heads = ["", ours.daemon, theirs.daemon, "Ratio", "Target"]
    return section(TITLES[ours.job], introduction, heads, rows if is_plain else rows[:4])
