//! Turns an accepted second into samples, in integer nanoseconds.

use super::judge::{Accepted, NOMINAL_DELAY};
use super::{Rules, Sample};
use crate::time::{Elapsed, HostTime, Span, Stamp, UtcSecond};

/// The pulse's resolution is 3.5 ns, so no true sawtooth value is larger.
const LARGEST_SAWTOOTH_NS: f64 = 2.0;
/// TPS2 has come by then at 38400 baud, and the sample is still under half a second old.
const SAWTOOTH_WAIT: Span = Span::from_millis(450);

pub fn pulse(second: UtcSecond, stamp: Stamp, rules: &Rules) -> Sample {
    Sample {
        system: stamp,
        truth: Stamp::new(second.unix, 0) + rules.pulse_offset,
        leap: second.flag(),
    }
}

/// The burst's first byte, dated in the second before the one that it names.
pub fn coarse(accepted: &Accepted, now: HostTime) -> Option<Sample> {
    let second = accepted.served.second;
    let before = UtcSecond {
        unix: second.unix - 1,
        ..second
    };
    // Across a leap, the second before is not the one numbered before.
    let follows_leap = second.leap.is_some_and(|leap| leap.midnight == second.unix);
    (!follows_leap && !now.stepped_since(accepted.burst_began)).then_some(Sample {
        system: accepted.burst_began.system,
        truth: Stamp::new(before.unix, 0) + NOMINAL_DELAY,
        leap: before.flag(),
    })
}

/// A pulse sample that waits for the next TPS2 to say how early the pulse came.
pub struct Uncorrected {
    pub sample: Sample,
    pub since: HostTime,
}

impl Uncorrected {
    /// When it leaves, corrected or not.
    pub fn due(&self) -> Elapsed {
        self.since.elapsed + SAWTOOTH_WAIT
    }

    pub fn correct(self, sawtooth_ns: Option<f64>, now: HostTime) -> Option<Sample> {
        let early = sawtooth_ns
            .filter(|ns| ns.abs() <= LARGEST_SAWTOOTH_NS)
            .unwrap_or(0.0);
        let truth = self.sample.truth - Span::from_nanos(early.round() as i64);
        let is_fresh =
            now.elapsed - self.since.elapsed < Span::SECOND && !now.stepped_since(self.since);
        is_fresh.then_some(Sample {
            truth,
            ..self.sample
        })
    }
}
