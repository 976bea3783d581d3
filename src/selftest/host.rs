//! A host whose crystal is off, and whose system clock is stepped and slewed.

use super::SECOND;
use crate::time::{Elapsed, HostTime, Span, Stamp};

const UPTIME: i64 = 100 * SECOND;

/// A stretch of constant slew.
#[derive(Clone, Copy)]
struct Slew {
    since: i64,
    monotonic: i64,
    ppm: i64,
}

pub struct Host {
    crystal_ppm: i64,
    /// Each before and after its latest change, which may still be to come in this second.
    slews: [Slew; 2],
    steps: [i64; 2],
    stepped_at: i64,
}

fn stretched(span: i64, ppm: i64) -> i64 {
    span + span / 1000 * ppm / 1000
}

impl Host {
    pub fn new(system_at_start: i64, crystal_ppm: i64) -> Self {
        Self {
            crystal_ppm,
            slews: [Slew {
                since: 0,
                monotonic: UPTIME,
                ppm: 0,
            }; 2],
            steps: [system_at_start - UPTIME; 2],
            stepped_at: i64::MIN,
        }
    }

    pub fn step(&mut self, at: i64, by: i64) {
        self.steps = [self.steps[1], self.steps[1] + by];
        self.stepped_at = at;
    }

    pub fn slew(&mut self, since: i64, ppm: i64) {
        self.slews = [
            self.slews[1],
            Slew {
                since,
                monotonic: self.monotonic(since),
                ppm,
            },
        ];
    }

    fn monotonic(&self, at: i64) -> i64 {
        let slew = self.slews[usize::from(at >= self.slews[1].since)];
        slew.monotonic + stretched(at - slew.since, slew.ppm)
    }

    pub fn steps(&self, at: i64) -> i64 {
        self.steps[usize::from(at >= self.stepped_at)]
    }

    pub fn system(&self, at: i64) -> i64 {
        self.monotonic(at) + self.steps(at)
    }

    pub fn read(&self, at: i64) -> HostTime {
        HostTime {
            elapsed: Elapsed(Span::from_nanos(UPTIME + stretched(at, self.crystal_ppm))),
            system: Stamp(Span::from_nanos(self.system(at))),
            steps: Span::from_nanos(self.steps(at)),
        }
    }

    /// The true time at which the elapsed-time clock has just passed this reading.
    pub fn when(&self, elapsed: Elapsed) -> i64 {
        let counted = elapsed.0.nanos() - UPTIME;
        (counted as f64 / (1.0 + self.crystal_ppm as f64 / 1e6)) as i64 + 10
    }
}
