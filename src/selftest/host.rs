//! A host whose crystal is off, and whose system clock is stepped and slewed.
//!
//! It is read by the run's own time, in which the receiver's seconds are always one apart. So a
//! pulse that slips is played as the host's clocks running on for longer between two seconds.

use super::SECOND;
use crate::time::{Elapsed, HostTime, Span, Stamp};

const UPTIME: i64 = 100 * SECOND;

/// A clock that runs evenly from one reading on.
#[derive(Clone, Copy)]
struct Line {
    since: i64,
    reading: i64,
    ppb: i64,
}

impl Line {
    fn at(self, at: i64) -> i64 {
        self.reading + stretched(at - self.since, self.ppb)
    }

    fn bend(self, since: i64, ppb: i64) -> Self {
        Self {
            since,
            reading: self.at(since),
            ppb,
        }
    }
}

fn stretched(span: i64, ppb: i64) -> i64 {
    span + (span as f64 * ppb as f64 / 1e9) as i64
}

pub struct Host {
    elapsed: Line,
    /// Each before and after its latest change, which may still be to come in this second.
    monotonic: [Line; 2],
    steps: [i64; 2],
    stepped_at: i64,
    crystal_ppb: i64,
    slew_ppb: i64,
    /// How much longer than a second the present one truly lasts.
    drag: i64,
}

impl Host {
    pub fn new(system_at_start: i64, crystal_ppb: i64) -> Self {
        let line = |ppb| Line {
            since: 0,
            reading: UPTIME,
            ppb,
        };
        Self {
            elapsed: line(crystal_ppb),
            monotonic: [line(0); 2],
            steps: [system_at_start - UPTIME; 2],
            stepped_at: i64::MIN,
            crystal_ppb,
            slew_ppb: 0,
            drag: 0,
        }
    }

    pub fn begin_second(&mut self, start: i64, crystal_ppb: i64, drag: i64) {
        (self.crystal_ppb, self.drag) = (crystal_ppb, drag);
        self.elapsed = self.elapsed.bend(start, crystal_ppb + drag);
        self.monotonic = [self.monotonic[1].bend(start, self.slew_ppb + drag); 2];
    }

    /// The clocks run for this much true time between two seconds of the run.
    pub fn run_on(&mut self, span: i64) {
        self.elapsed.reading += stretched(span, self.crystal_ppb);
        // A time daemon ends a fast slew long before a gap is over.
        let slew = self.slew_ppb.clamp(-500_000, 500_000);
        self.monotonic[1].reading += stretched(span, slew);
    }

    pub fn step(&mut self, at: i64, by: i64) {
        self.steps = [self.steps[1], self.steps[1] + by];
        self.stepped_at = at;
    }

    pub fn slew(&mut self, since: i64, ppb: i64) {
        self.slew_ppb = ppb;
        let before = self.monotonic[1];
        self.monotonic = [before, before.bend(since, ppb + self.drag)];
    }

    pub fn steps(&self, at: i64) -> i64 {
        self.steps[usize::from(at >= self.stepped_at)]
    }

    pub fn system(&self, at: i64) -> i64 {
        self.monotonic[usize::from(at >= self.monotonic[1].since)].at(at) + self.steps(at)
    }

    pub fn read(&self, at: i64) -> HostTime {
        HostTime {
            elapsed: Elapsed(Span::from_nanos(self.elapsed.at(at))),
            system: Stamp(Span::from_nanos(self.system(at))),
            steps: Span::from_nanos(self.steps(at)),
        }
    }

    /// When the elapsed-time clock will just have passed this reading, at its present rate.
    pub fn when(&self, elapsed: Elapsed) -> i64 {
        let counted = elapsed.0.nanos() - self.elapsed.reading;
        self.elapsed.since + (counted as f64 / (1.0 + self.elapsed.ppb as f64 / 1e9)) as i64 + 10
    }
}
