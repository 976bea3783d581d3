//! When the feed speaks, and what it says of the time. No I/O.

use super::Reckoning;
use crate::engine::Verdict;
use crate::time::{Elapsed, Span, UtcSecond};

/// ts2phc takes an RMC's arrival for the start of its second. On a card that stamps both edges it
/// mistakes the pulse's end for its start once that is out by half the pulse's width, which is
/// 100 ms from the factory. This keeps the default delay below that.
const LATEST_AFTER_DELAY: Span = Span::from_millis(45);
/// Without a pulse the second's start is only estimated, so the RMC has less time.
const BURST_DOUBT: Span = Span::from_millis(10);
/// A verdict timed from its burst comes up to 25 ms before the pulse, and never earlier.
const SURELY_PAST_THE_PULSE: Span = Span::from_millis(30);
/// Bursts start 25 to 75 ms after the pulse, and the host adds a little.
const BURST_SPREAD: Span = Span::from_millis(60);
/// ts2phc counts on from an RMC and converts to TAI afterwards, so none may be valid near a leap.
const VOID_AROUND_LEAP: i64 = 3;
/// Fewer seconds than this can be missed by a host that was busy for a moment.
const MISSED_TO_BE_LATE: u32 = 3;

/// What an RMC says. Seconds are POSIX seconds, and name the pulse just past.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Status `A`.
    Valid(i64),
    /// Status `V`. ts2phc heeds it only if it has a time, so it carries a guess when there is one.
    Void(Option<i64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cue {
    /// Ask again then.
    WaitUntil(Elapsed),
    /// Send at once.
    Send(Status),
    /// Send at once: the second was served, but this is not the moment to say so.
    Missed(Status),
}

pub struct Feed {
    delay: Span,
    latest: Span,
    has_pulses: bool,
    /// Without a pulse: when the latest second served has surely begun.
    surely_begun: Elapsed,
    last_served: Option<Reckoning>,
    missed_in_a_row: u32,
}

impl Feed {
    pub fn new(delay: Span, has_pulses: bool) -> Self {
        let doubt = if has_pulses { Span::ZERO } else { BURST_DOUBT };
        Self {
            delay,
            latest: delay + LATEST_AFTER_DELAY - doubt,
            has_pulses,
            surely_begun: Elapsed::default(),
            last_served: None,
            missed_in_a_row: 0,
        }
    }

    /// What to do about a verdict at `now`.
    pub fn cue(&mut self, verdict: Verdict, now: Elapsed) -> Cue {
        let second = verdict.outcome.ok().map(|served| served.second);
        let at = verdict.at;
        let is_new = second.is_some() && second != self.last_served.map(|last| last.second);
        if is_new && !self.has_pulses {
            self.surely_begun = now + SURELY_PAST_THE_PULSE;
        }
        self.last_served = second
            .map(|second| Reckoning { at, second })
            .or(self.last_served);
        // Without a pulse, `at` follows the rhythm of earlier bursts. If this one is far ahead of
        // it, either those were late or this is nearly a second late, and nothing tells which.
        let is_ahead = at - now > BURST_SPREAD;
        // Bursts that were nearly a second late for long can have drawn the rhythm early.
        let due = (at + self.delay).max(self.surely_begun);
        if now < due && !is_ahead {
            return Cue::WaitUntil(due);
        }
        let void = Status::Void(self.last_served.map(|last| last.second_at(now).unix()));
        match second.filter(|&second| !is_near_leap(second)) {
            Some(second) if now <= at + self.latest && !is_ahead => {
                self.missed_in_a_row = 0;
                Cue::Send(Status::Valid(second.unix))
            }
            Some(_) => {
                self.missed_in_a_row = self.missed_in_a_row.saturating_add(1);
                Cue::Missed(void)
            }
            None => Cue::Send(void),
        }
    }

    /// Whether seconds are served, but keep coming at the wrong moment to be passed on.
    pub fn is_late(&self) -> bool {
        self.missed_in_a_row >= MISSED_TO_BE_LATE
    }

    pub fn last_served(&self) -> Option<Reckoning> {
        self.last_served
    }
}

fn is_near_leap(second: UtcSecond) -> bool {
    second.leap.is_some_and(|leap| {
        (leap.due() - VOID_AROUND_LEAP..leap.midnight + VOID_AROUND_LEAP).contains(&second.unix)
    })
}
