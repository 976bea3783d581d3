//! What steers the simulated host's clock.

use super::{MILLI, SECOND};
use fastrand::Rng;

/// chronyd's fastest slew, and the most that it takes a crystal to be off.
const FASTEST_SLEW: i64 = 83_333_000;
const LARGEST_FREQUENCY: i64 = 500_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Steering {
    Nobody,
    /// It follows our samples, true or not, and coasts without them.
    OurSamples,
    /// They keep it within this of true time, and take up to a minute to notice that it is not.
    OtherServers {
        bias: i64,
    },
}

#[derive(Default)]
pub struct Correction {
    pub step: i64,
    pub slew_ppb: i64,
}

pub struct TimeDaemon {
    steering: Steering,
    /// A larger offset is stepped away.
    step_above: i64,
    frequency_ppb: i64,
    /// What is still to be added to the clock.
    pending: i64,
    /// What is being added in the present second, which its sample does not show yet.
    slewing: i64,
    /// Seconds until the other servers are next asked.
    poll_in: u32,
}

impl TimeDaemon {
    pub fn new(steering: Steering, random: &mut Rng) -> Self {
        Self {
            steering,
            step_above: if random.bool() {
                100 * MILLI
            } else {
                5 * SECOND
            },
            frequency_ppb: 0,
            pending: 0,
            slewing: 0,
            poll_in: 0,
        }
    }

    /// `damping` is large for samples that scatter.
    pub fn sample(&mut self, offset: i64, damping: i64) {
        if self.steering == Steering::OurSamples {
            let offset = offset - self.slewing;
            let is_large = offset.abs() > damping * 2 * MILLI;
            self.pending = if is_large { offset } else { offset / damping };
            let learnt = if is_large {
                0
            } else {
                offset / (4 * damping * damping)
            };
            self.frequency_ppb =
                (self.frequency_ppb + learnt).clamp(-LARGEST_FREQUENCY, LARGEST_FREQUENCY);
        }
    }

    /// For the coming second. `error` is the host's clock less true time.
    pub fn correct(&mut self, error: i64, random: &mut Rng) -> Option<Correction> {
        match self.steering {
            Steering::Nobody => return None,
            Steering::OurSamples => {}
            Steering::OtherServers { bias } if self.poll_in == 0 => {
                (self.pending, self.poll_in) = (bias - error, random.u32(16..=64));
            }
            Steering::OtherServers { .. } => self.poll_in -= 1,
        }
        let mut correction = Correction::default();
        if self.pending.abs() > self.step_above {
            correction.step = std::mem::take(&mut self.pending);
        }
        self.slewing = self.pending.clamp(-FASTEST_SLEW, FASTEST_SLEW);
        self.pending -= self.slewing;
        correction.slew_ppb = self.frequency_ppb + self.slewing;
        Some(correction)
    }
}
