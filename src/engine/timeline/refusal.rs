//! Remembers a time that was refused by half a second or more, so that waiting cannot excuse it.

use super::rate::Rate;
use crate::time::{Elapsed, Span};

/// Half a second, less a stamp's jitter.
const LASTING: Span = Span::from_millis(499);
/// A receiver that has moved this far, and further than the crystal could, tells another time.
const AWAY: Span = Span::from_millis(250);

/// How far the receiver is ahead of a clock that is carried on elapsed time.
#[derive(Clone, Copy)]
pub struct Comparison {
    pub at: Elapsed,
    pub error: Span,
    pub bound: Span,
    pub rate: Rate,
    /// The two seconds before it told the same time. One stray label ends no refusal.
    pub steady: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Refusal(Option<(Span, Elapsed)>);

impl Refusal {
    pub fn stands(self) -> bool {
        self.0.is_some()
    }

    /// Whether the second is outside the bound, or still tells the time that was refused.
    pub fn refuses(&mut self, second: Comparison) -> bool {
        let Comparison { at, error, .. } = second;
        let outside = error.abs() > second.bound;
        // The crystal moves the refused time about. Across a gap, the nearer explanation wins.
        let same_time = self.0.and_then(|(refused, then)| {
            let (moved, crystal) = (error - refused, second.rate.allowance(at - then));
            (moved.abs() < AWAY.max(crystal.min(error.abs())))
                .then(|| (refused + moved.clamp(-crystal, crystal), at))
        });
        if same_time.is_some() || second.steady || !self.stands() {
            let refused_now = (outside && error.abs() >= LASTING).then_some((error, at));
            self.0 = refused_now.or(same_time);
        }
        outside || same_time.is_some()
    }
}
