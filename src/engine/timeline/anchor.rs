//! True time at one moment of elapsed time, from which the present time follows within a bound.

use super::rate::{Measurement, Rate};
use crate::engine::Rules;
use crate::time::{Elapsed, Span};

/// Times here are GPS time since 1970, which no leap second interrupts.
#[derive(Debug)]
pub struct Anchor {
    /// The latest second served with satellites.
    pub at: Elapsed,
    gps: Span,
    /// How far that second was ahead of the anchor, after moving it.
    pub leftover: Span,
    first: (Elapsed, Span),
    measurement: Measurement,
    tolerance: Span,
}

impl Anchor {
    pub fn new(at: Elapsed, gps: Span, rules: &Rules) -> Self {
        Self {
            at,
            gps,
            leftover: Span::ZERO,
            first: (at, gps),
            measurement: Measurement::new(rules),
            tolerance: rules.tolerance(),
        }
    }

    pub fn reload(&mut self, rules: &Rules) {
        self.tolerance = rules.tolerance();
        self.measurement.reload(rules);
    }

    pub fn rate(&self) -> Rate {
        self.measurement.rate
    }

    pub fn is_measuring(&self) -> bool {
        !self.measurement.is_finished()
    }

    pub fn gps_at(&self, at: Elapsed) -> Span {
        self.gps + self.rate().true_span(at - self.at)
    }

    pub fn bound_at(&self, at: Elapsed) -> Span {
        self.tolerance + self.rate().allowance(at - self.at)
    }

    /// Moves towards a served second, no further than the crystal could have strayed. Until the
    /// rate is measured, that includes the rate's own error.
    pub fn follow(&mut self, at: Elapsed, gps: Span) {
        let (rate, expected) = (self.rate(), self.gps_at(at));
        let speed = match self.is_measuring() {
            true => rate.growth(),
            false => rate.wander,
        };
        let furthest = (at - self.at).abs().scaled(speed);
        self.gps = expected + (gps - expected).clamp(-furthest, furthest);
        self.at = at;
        self.leftover = gps - self.gps;
        let has_jumped = (gps - expected).abs() > self.tolerance;
        self.measurement
            .add(at - self.first.0, gps - self.first.1, has_jumped);
    }
}
