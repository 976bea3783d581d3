"""Right and wrong samples: under faults of the receiver, and on a busy host."""

import os
import subprocess
import time
from contextlib import ExitStack

from host import Tools, cores
from report import Row, Section, note, section
from station import Daemon, Station, listen, listen_until_phase, wait_until_serving
from truth import NANOS, Score

# The correction is what `offset -1` on chrony's refclock line would add.
CONTENDERS: list[tuple[str, Daemon, int]] = [
    ("gt87", "gt87", 0),
    ("gpsd", "gpsd", 0),
    ("gpsd less 1 s", "gpsd", -NANOS),
]
NAMES = [name for name, _, _ in CONTENDERS]
FAULT_SECONDS = 50
LEAST_SERVED_UNDER_LOAD = 0.99


def events(*timed: str) -> list[str]:
    return [f"--at={event}" for event in timed]


def scenarios() -> dict[str, list[str]]:
    last_day = f"{time.gmtime().tm_year}-12-31"
    return {
        "Healthy": [],
        "Cold start: 25 s on the default leap count": [
            "--cold",
            "--seconds-to-fix=5",
            "--seconds-to-confirm=25",
        ],
        "Antenna lost for 15 s": events("15:antenna-loss", "30:antenna-return"),
        "Labels 3 s ahead for 10 s": events("20:shift=3", "30:shift=0"),
        "Three stray pulses": events(*(f"{at}:stray-pulse=400ms" for at in [15, 25, 35])),
        "Three pulses lost, three bursts lost, three damaged": events(
            "15:drop-pulses=3", "25:drop-bursts=3", "35:damage-bursts=3"
        ),
        "Leap second": ["--start", f"{last_day}T23:59:30Z", "--leap", last_day],
    }


def start(stack: ExitStack, tools: Tools, scenarios: list[list[str]]) -> list[Station]:
    """A station for each scenario and contender, with their pulses spread over the second."""
    plans = [(scenario, daemon) for scenario in scenarios for _, daemon, _ in CONTENDERS]
    stations: list[Station] = []
    for index, (scenario, daemon) in enumerate(plans):
        phase_ns = index * NANOS // len(plans)
        # Every daemon starts equally long before its first pulse.
        listen_until_phase(stations, phase_ns + NANOS // 10)
        stations.append(stack.enter_context(Station(tools, phase_ns, scenario)).serve(daemon))
    return stations


def scores(stations: list[Station], first: list[int], seconds: int) -> list[Score]:
    """For so many seconds, from each simulator's `first`."""
    results = []
    for station, skipped, (_, _, correction_ns) in zip(stations, first, CONTENDERS):
        window = list(station.truth.seconds())[skipped : skipped + seconds]
        if len(window) < seconds:
            raise station.failure("simulator", "fell behind")
        samples = [s for s in station.samples if station.truth.second_of(s.stamp_ns) in window]
        results.append(station.truth.score(samples, correction_ns))
    return results


def under_faults(tools: Tools) -> Section:
    note(f"faults: {FAULT_SECONDS} s")
    staged, rows = scenarios(), []
    with ExitStack() as stack:
        stations = start(stack, tools, list(staged.values()))
        listen(stations, FAULT_SECONDS + 1)
        count = len(CONTENDERS)
        for index, name in enumerate(staged):
            results = scores(stations[index * count :][:count], [0] * count, FAULT_SECONDS)
            cells = [f"{s.right} / {s.wrong} / {s.wrong_flags}" for s in results]
            ours = results[0]
            rows.append(Row([name, *cells], ours.right > 0 and ours.wrong == ours.wrong_flags == 0))
    introduction = (
        f"The first {FAULT_SECONDS} s of each daemon, as seconds served right / wrong samples / "
        "wrong leap flags. The target is that gt87 serves, and nothing wrong."
    )
    return section("Faults", introduction, ["Receiver", *NAMES], rows)


def keep_busy(stack: ExitStack, core: int) -> None:
    spinner = subprocess.Popen(["sh", "-c", "while :; do :; done"])
    stack.callback(spinner.wait)
    stack.callback(spinner.kill)
    os.sched_setaffinity(spinner.pid, [core])


def under_load(tools: Tools, seconds: int) -> Section:
    note(f"load: {seconds} s")
    with ExitStack() as stack:
        stations = start(stack, tools, [[]])
        wait_until_serving(stations)
        for core in cores() * 2:
            keep_busy(stack, core)
        first = [len(station.truth.seconds()) for station in stations]
        listen(stations, seconds + 1)
        results = scores(stations, first, seconds)
    ours = results[0]
    rows = [
        Row(
            ["Seconds served right", *(f"{s.right / seconds:.1%}" for s in results), "99% or more"],
            ours.right >= LEAST_SERVED_UNDER_LOAD * seconds,
        ),
        Row(["Wrong samples", *(str(s.wrong) for s in results), "0"], ours.wrong == 0),
    ]
    introduction = f"For {seconds} s, with two spinning processes on each core."
    return section("A busy host", introduction, ["", *NAMES, "Target"], rows)
