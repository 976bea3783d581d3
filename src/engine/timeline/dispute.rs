//! A spell in which the receiver and the anchor disagree.

use super::refusal::{Comparison, Refusal};
use crate::engine::Reason;
use crate::engine::rules::WORST_CRYSTAL;
use crate::time::{Elapsed, Span};

/// The host's clock may have followed a slow drag, so it has a say only about a jump.
const SMALLEST_JUMP: Span = Span::from_millis(10);

#[derive(Clone, Copy, Debug)]
pub struct Dispute {
    pub since: Elapsed,
    /// When the size last jumped.
    pub steady_since: Elapsed,
    /// How far the receiver was ahead when it was last heard, and when that was.
    pub size: Span,
    heard: Elapsed,
    /// The part of the size that came in jumps.
    jumped: Span,
    pub opening_bound: Span,
    pub refusal: Refusal,
    /// What is wrong with the receiver's leap data, if anything.
    pub leap_fault: Option<Reason>,
    pub missed_a_leap: bool,
}

impl Dispute {
    /// `before` is how far the last served second was ahead.
    pub fn open(second: Comparison, before: Span) -> Self {
        Self {
            since: second.at,
            steady_since: second.at,
            size: before,
            heard: second.at,
            jumped: Span::ZERO,
            opening_bound: second.bound,
            refusal: Refusal::default(),
            leap_fault: None,
            missed_a_leap: false,
        }
    }

    /// Takes each second, the first included, and says whether the dispute goes on.
    pub fn continues(
        &mut self,
        second: Comparison,
        leap_fault: Option<Reason>,
        tolerance: Span,
    ) -> bool {
        let change = second.error - self.size;
        let drag = (second.at - self.heard).scaled(WORST_CRYSTAL);
        if change.abs() > SMALLEST_JUMP.max(tolerance) + drag {
            // The end of a drag is a jump back, which leaves the earlier jumps standing.
            let dragged = self.size - self.jumped;
            let undone = (-change).clamp(dragged.min(Span::ZERO), dragged.max(Span::ZERO));
            self.jumped = self.jumped + change + undone;
            self.steady_since = second.at;
        }
        (self.size, self.heard, self.leap_fault) = (second.error, second.at, leap_fault);
        self.refusal.refuses(second) || leap_fault.is_some()
    }

    /// How near to the receiver the host's clock must be to end the dispute, if it may.
    pub fn host_limit(&self) -> Option<Span> {
        let size = self.size.abs().min(self.jumped.abs());
        // A host that missed a leap would agree with a receiver that missed it too.
        let has_a_say = !self.missed_a_leap && self.leap_fault != Some(Reason::LeapUnconfirmed);
        (has_a_say && size > SMALLEST_JUMP).then(|| size.scaled(0.1).min(Span::SECOND))
    }
}
