//! Sees to it that each second gets exactly one verdict, whether or not anything marks it.

use crate::time::{Elapsed, Span};

pub const HALF_SECOND: Span = Span::from_millis(500);
/// After a stall, this many seconds at most are accounted for one by one.
const LONGEST_CATCH_UP: Span = Span::from_secs(60);
/// Between two verdicts: a second and a half, and room for a burst's scatter.
const LONGEST_INTERVAL: Span = Span::from_millis(1550);

pub struct Seconds {
    /// The start of the latest second that has its verdict.
    pub settled: Elapsed,
    /// Nothing marked that second, so its start is a guess.
    guessed: bool,
    /// Where its verdict put it, before a guess was moved.
    announced: Elapsed,
}

impl Seconds {
    pub fn new(now: Elapsed) -> Self {
        Self {
            settled: now,
            guessed: true,
            announced: now,
        }
    }

    /// When the next second will have gone by unmarked.
    pub fn overdue_at(&self) -> Elapsed {
        self.settled + Span::SECOND + HALF_SECOND
    }

    /// The start of the oldest second that has gone by unmarked, which the caller must now explain.
    pub fn take_overdue(&mut self, now: Elapsed) -> Option<Elapsed> {
        self.settled = self.settled.max(now - LONGEST_CATCH_UP);
        if now < self.overdue_at() {
            return None;
        }
        *self = Self::new(self.settled + Span::SECOND);
        Some(self.settled)
    }

    /// The start of a second that would be left without a verdict, because a guess was moved one
    /// way and this mark comes from yet another grid.
    pub fn take_passed_over(&mut self, mark: Elapsed) -> Option<Elapsed> {
        (mark - self.announced > LONGEST_INTERVAL).then(|| {
            *self = Self::new(mark - Span::SECOND);
            self.settled
        })
    }

    /// Enters a marked second. Returns false if it has had its verdict already.
    pub fn enter(&mut self, at: Elapsed) -> bool {
        let is_new = at - self.settled >= HALF_SECOND;
        // A guess is moved onto the mark, or the next mark would be just as late for its verdict.
        if is_new || self.guessed {
            *self = Self {
                settled: at,
                guessed: false,
                announced: if is_new { at } else { self.announced },
            };
        }
        is_new
    }
}
