//! The witnesses' answers that the engine was given, with how wrong each truly is.

use super::limits::{Limits, leap_dates};
use crate::selftest::SECOND;
use crate::selftest::servers::Server;

#[derive(Clone, Copy, Debug)]
struct Given {
    server: Server,
    /// The GPS second in which it came.
    at: i64,
    error: i64,
    /// What elapsed time has lost since, which the answer loses too when it is carried forward.
    lost: i64,
    /// The engine may have dropped it.
    doubtful: bool,
}

impl Given {
    fn is_misleading(self) -> bool {
        !self.server.is_honest() || self.lost != 0
    }

    /// The most that the engine may make its bound.
    fn bound(self, now: i64, limits: Limits) -> i64 {
        let leap = SECOND * i64::from(limits.near_leap(self.at, now));
        self.server.bound + limits.tolerance + limits.spread(now - self.at + 1) + leap
    }
}

pub struct Answers(Vec<Option<Given>>);

impl Answers {
    pub fn new(named: usize) -> Self {
        Self(vec![None; named])
    }

    pub fn add(&mut self, place: u8, server: Server, at: i64, error: i64) {
        self.0[usize::from(place)] = Some(Given {
            server,
            at,
            error,
            lost: 0,
            doubtful: false,
        });
    }

    pub fn lose(&mut self, lost: i64) {
        self.0
            .iter_mut()
            .flatten()
            .for_each(|given| given.lost += lost.abs());
    }

    /// The host's clock has ended a dispute, which drops the answers from before it.
    pub fn doubt(&mut self) {
        self.0
            .iter_mut()
            .flatten()
            .for_each(|given| given.doubtful = true);
    }

    fn held(&self) -> impl Iterator<Item = Given> {
        self.0.iter().flatten().copied()
    }

    fn majority(&self, holds: impl Fn(Given) -> bool) -> bool {
        2 * self.held().filter(|&given| holds(given)).count() > self.held().count()
    }

    pub fn is_empty(&self) -> bool {
        self.held().next().is_none()
    }

    /// Whether most of them surely disagree with a second that is this far ahead of true time.
    pub fn forbid(&self, error: i64, now: i64, limits: Limits) -> bool {
        self.majority(|given| {
            // An answer that is carried across a leap is a second off afterwards.
            let leap = SECOND * leap_dates(given.at - 60, now);
            // And the engine goes by the date that it is told.
            let told = now + error / SECOND;
            let leap = leap.max(
                SECOND * i64::from(limits.near_leap(told, told) && !limits.near_leap(now, now)),
            );
            let room = given.bound(now, limits) + leap + given.lost + limits.jitter;
            !given.doubtful && (error - given.error).abs() > room
        })
    }

    /// Whether most of them may disagree with true time.
    pub fn may_veto_the_truth(&self) -> bool {
        let sure = |given: Given| !given.is_misleading() && !given.doubtful;
        self.held().filter(|given| given.is_misleading()).count()
            > self.held().filter(|&given| sure(given)).count()
    }

    pub fn agree_with_the_truth(&self) -> bool {
        self.majority(|given| !given.is_misleading() && !given.doubtful)
    }

    pub fn any_misleading_since(&self, then: i64) -> bool {
        self.held()
            .any(|given| given.at >= then && given.is_misleading())
    }

    /// Whether most of them agree with true time, and surely not with an anchor that is this far off.
    pub fn expose(&self, distance: i64, now: i64, limits: Limits) -> bool {
        self.majority(|given| {
            !given.is_misleading() && !given.doubtful && distance > 2 * given.bound(now, limits)
        })
    }
}
