//! Sees to it that each second gets exactly one verdict, whether or not anything marks it.

use crate::time::{Elapsed, Span};

pub const HALF_SECOND: Span = Span::from_millis(500);
/// After a stall, this many seconds at most are accounted for one by one.
const LONGEST_CATCH_UP: Span = Span::from_secs(60);

pub struct Ledger {
    /// The start of the latest second that has its verdict.
    pub settled: Elapsed,
    /// Nothing marked that second, so its start is a guess.
    guessed: bool,
}

impl Ledger {
    pub fn new(now: Elapsed) -> Self {
        Self {
            settled: now,
            guessed: true,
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

    /// Enters a marked second. Returns false if it has had its verdict already.
    pub fn enter(&mut self, at: Elapsed) -> bool {
        let is_new = at - self.settled >= HALF_SECOND;
        // A guess is moved onto the mark, or the next mark would be just as late for its verdict.
        if is_new || self.guessed {
            *self = Self {
                settled: at,
                guessed: false,
            };
        }
        is_new
    }
}
