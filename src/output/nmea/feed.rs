//! When the feed speaks, and what it says of the time. No I/O.

use super::Reckoning;
use crate::engine::Verdict;
use crate::time::{Elapsed, Span, UtcSecond};

/// ts2phc takes an RMC's arrival for the start of its second. On a card that stamps both edges it
/// mistakes the pulse's end for its start once that is out by half the pulse's width, which is
/// 100 ms from the factory. This keeps the default delay below that.
const LATEST_AFTER_DELAY: Span = Span::from_millis(45);
/// How far a second's start, estimated from the bursts, can be from the pulse.
const BURST_DOUBT: Span = Span::from_millis(25);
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
    /// Send at once: the second was served, but it is too late to say so.
    Missed(Status),
}

pub struct Feed {
    delay: Span,
    latest: Span,
    last_served: Option<Reckoning>,
    missed_in_a_row: u32,
}

impl Feed {
    pub fn new(delay: Span, has_pulses: bool) -> Self {
        let doubt = if has_pulses { Span::ZERO } else { BURST_DOUBT };
        Self {
            delay,
            latest: delay + LATEST_AFTER_DELAY - doubt,
            last_served: None,
            missed_in_a_row: 0,
        }
    }

    /// What to do about a verdict at `now`.
    pub fn cue(&mut self, verdict: Verdict, now: Elapsed) -> Cue {
        let second = verdict.outcome.ok().map(|served| served.second);
        let at = second.map_or(verdict.at, |second| {
            self.note_served(second, verdict.at, now)
        });
        if now < at + self.delay {
            return Cue::WaitUntil(at + self.delay);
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

    /// Whether seconds are served, but keep coming too late to be passed on.
    pub fn is_late(&self) -> bool {
        self.missed_in_a_row >= MISSED_TO_BE_LATE
    }

    /// Returns when the second began. Without a pulse, `at` is late for minutes if the burst that
    /// the engine locked to was. But no burst is ever early, so neither is the verdict's coming.
    fn note_served(&mut self, second: UtcSecond, at: Elapsed, now: Elapsed) -> Elapsed {
        let noted = self.last_served.filter(|last| last.second == second);
        let at = noted.map_or(at.min(now), |noted| noted.at);
        self.last_served = Some(Reckoning { at, second });
        at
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
