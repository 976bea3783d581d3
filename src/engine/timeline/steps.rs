//! Notices a step of the pulse that is far outside its usual scatter, though inside the bound.

use crate::time::{Elapsed, Span};

/// Pulses to learn the rate and the scatter from.
const WARM_UP: u32 = 16;
/// A step is this many times the mean deviation, and more than the clocks' reading noise.
const SCATTERS: f64 = 8.0;
const SMALLEST_STEP: f64 = 2e-6;
/// A late interrupt moves one stamp; a step moves all that follow.
const PULSES_TO_BE_A_STEP: u32 = 3;
/// Over a longer gap the crystal's own wander could pass for a step.
const LONGEST_GAP: i64 = 10;

/// Tracks the pulse's phase and rate on elapsed time, in seconds.
#[derive(Debug, Default)]
pub struct StepDetector {
    /// The latest pulse that fitted: its GPS second, and where the tracked line puts it.
    last: Option<(i64, Elapsed)>,
    stretch: f64,
    scatter: f64,
    pulses: u32,
    /// How many pulses in a row were off the line to one side, and which.
    off: (u32, bool),
}

impl StepDetector {
    /// Takes each served pulse, and says whether it completes a step.
    pub fn observe(&mut self, gps: i64, at: Elapsed) -> bool {
        let near = |&(then, _): &(i64, Elapsed)| (1..=LONGEST_GAP).contains(&(gps - then));
        let Some((then, line)) = self.last.filter(near) else {
            self.start_at(gps, at);
            return false;
        };
        let seconds = (gps - then) as f64;
        let deviation = (at - line).as_secs_f64() - seconds * (1.0 + self.stretch);
        if self.pulses >= WARM_UP && deviation.abs() > SMALLEST_STEP.max(SCATTERS * self.scatter) {
            let late = deviation > 0.0;
            self.off = (self.off.0 * u32::from(self.off.1 == late) + 1, late);
            let is_step = self.off.0 >= PULSES_TO_BE_A_STEP;
            if is_step {
                self.start_at(gps, at);
            }
            return is_step;
        }
        // The gains of a least-squares line through the pulses so far, with a short memory.
        self.pulses = (self.pulses + 1).min(WARM_UP);
        let n = f64::from(self.pulses);
        let phase_gain = (4.0 * n - 2.0) / (n * (n + 1.0));
        self.stretch += deviation / seconds * 6.0 / (n * (n + 1.0));
        self.last = Some((
            gps,
            at - Span::SECOND.scaled(deviation * (1.0 - phase_gain)),
        ));
        if self.pulses > 2 {
            self.scatter += (deviation.abs() - self.scatter) / (n - 2.0);
        }
        self.off.0 = 0;
        false
    }

    fn start_at(&mut self, gps: i64, at: Elapsed) {
        *self = Self {
            last: Some((gps, at)),
            pulses: 1,
            ..Self::default()
        };
    }
}
