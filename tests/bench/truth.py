"""Judges samples by the simulator's log of true time."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

NANOS = 1_000_000_000
TOLERANCE_NS = 1000
# A pulse this early still belongs to the second that is about to begin.
EARLY_NS = 1_000_000
SOCK_LEAP_FLAGS = {0: 0, 1: 1, -1: 2}


@dataclass(frozen=True)
class Sample:
    stamp_ns: int
    offset: float
    leap: int
    # When the kernel queued the datagram.
    sent_ns: int

    def offset_ns(self) -> Fraction:
        return Fraction(self.offset) * NANOS


@dataclass(frozen=True)
class Second:
    unix: int
    # By the host's clock: when the second truly began, and the stamp of its pulse.
    began_ns: int
    edge_ns: int
    leap_flag: int


@dataclass
class Score:
    """`right` counts seconds; the others count samples. A right time may have a wrong flag."""

    right: int = 0
    wrong: int = 0
    wrong_flags: int = 0


@dataclass(frozen=True)
class Truth:
    path: Path
    phase_ns: int

    def second_of(self, host_ns: int) -> int:
        """The host's time at which the true second around `host_ns` began."""
        late = host_ns + EARLY_NS
        return late - (late - self.phase_ns) % NANOS

    def seconds(self) -> dict[int, Second]:
        """In order, by when they began."""
        logged = map(json.loads, self.path.read_text().split("\n")[:-1])
        seconds = (
            Second(
                s["unix"], self.second_of(s["host_ns"]), s["host_ns"], SOCK_LEAP_FLAGS[s["leap"]]
            )
            for s in logged
        )
        return {second.began_ns: second for second in seconds}

    def pair(self, samples: Iterable[Sample]) -> list[tuple[Sample, Second]]:
        seconds = self.seconds()
        return [(sample, seconds[self.second_of(sample.stamp_ns)]) for sample in samples]

    def score(self, samples: Iterable[Sample], correction_ns: int = 0) -> Score:
        score, served = Score(), set()
        for sample, second in self.pair(samples):
            true_offset = second.unix * NANOS - second.began_ns
            if abs(sample.offset_ns() + correction_ns - true_offset) > TOLERANCE_NS:
                score.wrong += 1
            else:
                served.add(second.began_ns)
            score.wrong_flags += sample.leap != second.leap_flag
        score.right = len(served)
        return score
