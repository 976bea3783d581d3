//! When the feed speaks, and what it says of the time. No I/O.

use super::LastSecond;
use crate::engine::Verdict;
use crate::time::{Elapsed, Span, UtcSecond};
use std::ops::RangeInclusive;

/// ts2phc takes an RMC's arrival for the start of its second. On a card that stamps both edges it
/// mistakes the pulse's end for its start once that is out by half the pulse's width, which is
/// 100 ms from the factory. This keeps the default delay below that.
const LATEST_AFTER_DELAY: Span = Span::from_millis(45);
/// Without a pulse the second's start is only estimated, so the RMC has less time.
const BURST_TIMING_ERROR: Span = Span::from_millis(10);
/// That estimate can be this early.
const EARLIEST_ESTIMATE: Span = Span::from_millis(45);
/// An RMC must never come before its second.
const LEAST_DELAY_WITHOUT_PULSES: Span = Span::from_millis(50);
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
    last_served: Option<LastSecond>,
    missed_in_a_row: u32,
}

impl Feed {
    pub fn new(delay: Span, has_pulses: bool) -> Self {
        let (delay, margin) = match has_pulses {
            true => (delay, Span::ZERO),
            false => (delay.max(LEAST_DELAY_WITHOUT_PULSES), BURST_TIMING_ERROR),
        };
        Self {
            delay,
            latest: delay + LATEST_AFTER_DELAY - margin,
            has_pulses,
            last_served: None,
            missed_in_a_row: 0,
        }
    }

    pub fn set_delay(&mut self, delay: Span) {
        let Self { delay, latest, .. } = Self::new(delay, self.has_pulses);
        (self.delay, self.latest) = (delay, latest);
    }

    /// When a valid RMC can leave, after the true start of its second.
    pub fn window(&self) -> RangeInclusive<Span> {
        match self.has_pulses {
            true => self.delay..=self.latest,
            false => self.delay - EARLIEST_ESTIMATE..=self.latest + BURST_TIMING_ERROR,
        }
    }

    /// What to do about a verdict at `now`.
    pub fn cue(&mut self, verdict: Verdict, now: Elapsed) -> Cue {
        let second = verdict.outcome.ok().map(|served| served.second);
        let at = verdict.at;
        self.last_served = second
            .map(|second| LastSecond { at, second })
            .or(self.last_served);
        let due = at + self.delay;
        if now < due {
            return Cue::WaitUntil(due);
        }
        let void = Status::Void(self.last_served.map(|last| last.second_at(now).unix()));
        match second.filter(|&second| !is_near_leap(second)) {
            Some(second) if now <= at + self.latest => {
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

    pub fn last_served(&self) -> Option<LastSecond> {
        self.last_served
    }
}

fn is_near_leap(second: UtcSecond) -> bool {
    second.leap.is_some_and(|leap| {
        (leap.due() - VOID_AROUND_LEAP..leap.midnight + VOID_AROUND_LEAP).contains(&second.unix)
    })
}
