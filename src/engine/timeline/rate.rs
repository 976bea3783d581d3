//! The rate of the host's crystal: measured at first, and then held.

use crate::engine::Rules;
use crate::engine::rules::WORST_CRYSTAL;
use crate::time::Span;

/// A rate that kept learning could be bent by a pulse that is dragged.
const SECONDS_TO_MEASURE: u32 = 600;
/// A jump as small as the bursts' scatter cannot be left out, so it must be spread over more time.
const SECONDS_WITHOUT_PULSES: u32 = 3600;
/// In standard deviations: the rate's uncertainty, and how far off the line an outlier is.
const CONFIDENCE: f64 = 3.0;
/// Each second's share in the running mean that shows a jump.
const RECENT_WEIGHT: f64 = 1.0 / 8.0;

/// Turns elapsed time into true time, and says how wrong that may be. All are fractions.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    /// What true time gains on elapsed time.
    gain: f64,
    pub uncertainty: f64,
    pub wander: f64,
}

impl Rate {
    pub fn unmeasured(rules: &Rules) -> Self {
        Self {
            gain: 0.0,
            uncertainty: WORST_CRYSTAL,
            wander: f64::from(rules.wander_ppm) / 1e6,
        }
    }

    pub fn true_span(self, elapsed: Span) -> Span {
        elapsed + elapsed.scaled(self.gain)
    }

    /// How fast a bound grows.
    pub fn growth(self) -> f64 {
        self.wander + self.uncertainty
    }

    /// How far `true_span` may be out.
    pub fn allowance(self, elapsed: Span) -> Span {
        elapsed.abs().scaled(self.growth())
    }

    /// Positive for a crystal that runs fast.
    pub fn crystal_ppm(self) -> f64 {
        -self.gain / (1.0 + self.gain) * 1e6
    }
}

/// Served seconds with no jump between them. `x` is elapsed time and `y` is true less elapsed time.
#[derive(Clone, Copy, Debug, Default)]
struct Run {
    count: f64,
    mean_x: f64,
    mean_y: f64,
    last_x: f64,
    /// The running mean of how far its latest seconds were off the line.
    bias: f64,
}

/// A least-squares fit with one slope for all runs and an intercept for each, which is what leaves
/// jumps out. Times are seconds since the first one served.
#[derive(Debug)]
pub struct Measurement {
    pub rate: Rate,
    tolerance: f64,
    has_pulses: bool,
    seconds: u32,
    run: Run,
    sum_xx: f64,
    sum_xy: f64,
    squared_residuals: f64,
}

impl Measurement {
    pub fn new(rules: &Rules) -> Self {
        Self {
            rate: Rate::unmeasured(rules),
            tolerance: rules.tolerance().as_secs_f64(),
            has_pulses: rules.has_pulses,
            seconds: 1,
            run: Run {
                count: 1.0,
                ..Run::default()
            },
            sum_xx: 0.0,
            sum_xy: 0.0,
            squared_residuals: 0.0,
        }
    }

    pub fn reload(&mut self, rules: &Rules) {
        self.rate.wander = Rate::unmeasured(rules).wander;
        self.tolerance = rules.tolerance().as_secs_f64();
    }

    pub fn is_finished(&self) -> bool {
        self.seconds
            >= if self.has_pulses {
                SECONDS_TO_MEASURE
            } else {
                SECONDS_WITHOUT_PULSES
            }
    }

    /// Takes a served second, by how much elapsed and true time have passed since the first.
    pub fn add(&mut self, elapsed: Span, truth: Span, has_jumped: bool) {
        if self.is_finished() {
            return;
        }
        let (x, y) = (elapsed.as_secs_f64(), (truth - elapsed).as_secs_f64());
        let (scatter, dx) = (self.scatter(), x - self.run.mean_x);
        let spread = (1.0 + 1.0 / self.run.count + dx * dx / self.weight()).sqrt();
        let residual = (y - self.run.mean_y - self.rate.gain * dx) / spread;
        let clipped = residual.clamp(-CONFIDENCE * scatter, CONFIDENCE * scatter);
        self.seconds += 1;
        self.squared_residuals += clipped * clipped;
        self.run.bias += (clipped - self.run.bias) * RECENT_WEIGHT;

        let gap_could_hide_a_jump = (x - self.run.last_x) * self.rate.uncertainty > self.tolerance;
        if has_jumped || self.run.bias.abs() > scatter || gap_could_hide_a_jump {
            self.run = Run::default();
            self.fit(x, y);
        } else if clipped == residual {
            self.fit(x, y);
        }
    }

    fn fit(&mut self, x: f64, y: f64) {
        let run = &mut self.run;
        let dx = x - run.mean_x;
        run.count += 1.0;
        run.mean_x += dx / run.count;
        run.mean_y += (y - run.mean_y) / run.count;
        run.last_x = x;
        self.sum_xx += dx * (x - run.mean_x);
        self.sum_xy += dx * (y - run.mean_y);

        let gain = (self.sum_xy / self.weight()).clamp(-WORST_CRYSTAL, WORST_CRYSTAL);
        let uncertainty = CONFIDENCE * self.scatter() / self.weight().sqrt();
        let hidden_jump = f64::from(!self.has_pulses) * self.tolerance / f64::from(self.seconds);
        self.rate.gain = gain;
        self.rate.uncertainty = uncertainty.max(hidden_jump).min(WORST_CRYSTAL + gain.abs());
    }

    /// The first few seconds can look steadier than they are, so the tolerance counts for a while.
    fn scatter(&self) -> f64 {
        let seconds = f64::from(self.seconds);
        (self.squared_residuals / seconds).sqrt() + self.tolerance / seconds
    }

    /// The second term keeps a rate from a few noisy seconds near zero, where most crystals are.
    fn weight(&self) -> f64 {
        self.sum_xx + (self.scatter() / WORST_CRYSTAL).powi(2)
    }
}
