//! When to ask one server. The intervals keep to what a public pool allows.

use crate::time::{Elapsed, Span};

/// As many and as close together as the queries of `iburst`.
const BURST_QUERIES: u32 = 4;
const BURST_INTERVAL: Span = Span::from_secs(2);
const BEFORE_A_DISPUTE: Span = Span::from_secs(16);
const SHORTEST: Span = Span::from_secs(64);
const ORDINARY: Span = Span::from_secs(900);
/// Four doublings make the ordinary interval four hours.
const MOST_DOUBLINGS: u32 = 4;

/// How an attempt to ask ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    Answered,
    /// A query went out, and nothing came back that could be believed.
    Unanswered,
    /// No query went out: the name did not resolve, or there was no route.
    NotSent,
    /// The kiss code RATE.
    SlowDown,
    /// The kiss codes DENY and RSTR.
    Denied,
}

/// In both methods, `urgent` is `Engine::wants_witnesses`.
#[derive(Clone, Debug, Default)]
pub struct Schedule {
    last: Option<(Elapsed, Attempt)>,
    was_urgent: bool,
    /// The server has answered or sent a kiss code, which ends the opening burst.
    has_replied: bool,
    /// Since the last reply.
    unanswered: u32,
    /// Since the last query.
    unsent: u32,
    /// Each RATE doubles every interval, and each answer takes one doubling back.
    doublings: u32,
}

impl Schedule {
    /// How long to wait before asking: zero to ask now, and `None` never to ask again.
    pub fn wait(&self, now: Elapsed, urgent: bool) -> Option<Span> {
        let Some((at, attempt)) = self.last else {
            return Some(Span::ZERO);
        };
        let interval = self.interval(attempt, urgent)? * (1 << self.doublings);
        Some((at + interval - now).max(Span::ZERO))
    }

    /// `at` is when the query went out, or when it turned out that none could.
    pub fn record(&mut self, at: Elapsed, urgent: bool, attempt: Attempt) {
        self.last = Some((at, attempt));
        self.was_urgent = urgent;
        match attempt {
            Attempt::NotSent => return self.unsent = self.unsent.saturating_add(1),
            Attempt::Unanswered => self.unanswered = self.unanswered.saturating_add(1),
            Attempt::Answered => {
                (self.has_replied, self.unanswered) = (true, 0);
                self.doublings = self.doublings.saturating_sub(1);
            }
            Attempt::SlowDown | Attempt::Denied => {
                (self.has_replied, self.unanswered) = (true, 0);
                self.doublings = (self.doublings + 1).min(MOST_DOUBLINGS);
            }
        }
        self.unsent = 0;
    }

    pub fn has_replied(&self) -> bool {
        self.has_replied
    }

    fn interval(&self, last: Attempt, urgent: bool) -> Option<Span> {
        let doubled = |first: Span, times: u32| (first * (1 << times.min(16))).min(ORDINARY);
        let calm = match last {
            Attempt::Denied => return None,
            Attempt::Answered | Attempt::SlowDown => ORDINARY,
            _ if self.has_replied => ORDINARY,
            // At boot the network is often not up yet.
            Attempt::NotSent => doubled(BURST_INTERVAL, self.unsent - 1),
            Attempt::Unanswered if self.unanswered < BURST_QUERIES => BURST_INTERVAL,
            Attempt::Unanswered => doubled(SHORTEST, self.unanswered - BURST_QUERIES),
        };
        // Disputes that come and go get one early query between them, not one each.
        let may_be_early = !self.was_urgent && self.doublings == 0;
        Some(match urgent {
            false => calm,
            true if may_be_early => calm.min(BEFORE_A_DISPUTE),
            true => calm.min(SHORTEST),
        })
    }
}
