//! What the sentences tell of a position hold.

use crate::esip::Position;
use crate::time::{Elapsed, Span};
use std::collections::VecDeque;

/// A burst's position is that of the second before, and comes ahead of its TPS3.
const SHOWS_AFTER: Span = Span::from_millis(1500);
/// GNS and GGA can both tell of one fix.
pub const SAME_FIX: Span = Span::from_millis(500);
const WINDOW: usize = 15;
/// More changes within the window than commands would explain.
const LIVE_CHANGES: usize = 3;

/// The position that a receiver in hold shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Held {
    pub position: Position,
    /// It wanders, so it is the live fix and not the held position; this is its median.
    pub is_live: bool,
}

/// One stretch of position hold. The manual does not say which position the sentences show in it.
#[derive(Debug)]
pub struct Hold {
    pub since: Elapsed,
    fixes: VecDeque<Position>,
    last_fix: Elapsed,
}

impl Hold {
    pub fn new(since: Elapsed) -> Self {
        Self {
            since,
            fixes: VecDeque::new(),
            last_fix: since,
        }
    }

    pub fn fix(&mut self, position: Position, now: Elapsed) {
        if now - self.since > SHOWS_AFTER && now - self.last_fix > SAME_FIX {
            if self.fixes.len() == WINDOW {
                self.fixes.pop_back();
            }
            self.fixes.push_front(position);
            self.last_fix = now;
        }
    }

    /// `None` until it is clear whether the position stands or wanders.
    pub fn shown(&self) -> Option<Held> {
        let pairs = self.fixes.iter().zip(self.fixes.iter().skip(1));
        let is_live = pairs.filter(|(newer, older)| newer != older).count() >= LIVE_CHANGES;
        let position = if is_live {
            (self.fixes.len() == WINDOW).then(|| Position {
                latitude: self.median(|fix| fix.latitude),
                longitude: self.median(|fix| fix.longitude),
                altitude_m: self.median(|fix| fix.altitude_m),
            })
        } else {
            let latest = self.fixes.front().copied();
            latest.filter(|latest| self.fixes.get(1) == Some(latest))
        };
        position.map(|position| Held { position, is_live })
    }

    fn median(&self, axis: fn(&Position) -> f64) -> f64 {
        let mut values: Vec<_> = self.fixes.iter().map(axis).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    }
}

/// The warning about a receiver that was told to hold one position and shows another.
pub fn misheld(held: Position, sent: Position) -> String {
    format!(
        "the receiver was told to hold {sent} but holds {held}, {:.0} m away. If only the altitude differs, \
         it takes heights above the ellipsoid; `gt87 survey --force` measures the position instead",
        held.metres_from(sent)
    )
}
