//! Simulated NTP servers, asked on the daemon's own schedule.

use super::SECOND;
use crate::engine::Answer;
use crate::engine::query_schedule::{Attempt, Schedule};
use crate::sim::Leap;
use crate::time::{Elapsed, Span, Stamp};
use fastrand::Rng;

const DAY: i64 = 86_400 * SECOND;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Behaviour {
    Right,
    /// Ahead by this much.
    Wrong(i64),
    Silent,
    /// It spreads this leap over the 24 hours around it, and gives no warning.
    Smearing(Leap),
}

#[derive(Clone, Copy, Debug)]
pub struct Server {
    pub behaviour: Behaviour,
    /// Half the round trip plus its root distance. A right answer is within that.
    pub bound: i64,
}

impl Server {
    pub fn is_honest(self) -> bool {
        matches!(self.behaviour, Behaviour::Right | Behaviour::Smearing(_))
    }

    /// How far its clock is from `utc`, which is true time as POSIX counts it.
    fn error(self, utc: i64, leap_is_past: bool) -> Option<i64> {
        match self.behaviour {
            Behaviour::Right => Some(0),
            Behaviour::Wrong(by) => Some(by),
            Behaviour::Silent => None,
            Behaviour::Smearing(leap) => {
                let into_smear = (utc - leap.midnight * SECOND + DAY / 2).clamp(0, DAY);
                let jump = SECOND * i64::from(leap_is_past);
                Some(leap.sign.seconds() * (jump - into_smear / 86_400))
            }
        }
    }
}

/// An answer, and how far it is from true time.
pub struct Reply {
    pub server: u8,
    pub answer: Answer,
    pub error: i64,
}

/// True time at the moment of asking.
#[derive(Clone, Copy)]
pub struct Moment {
    pub elapsed: Elapsed,
    pub utc: i64,
    pub leap_today: bool,
    pub leap_is_past: bool,
    pub network_is_up: bool,
}

pub struct Servers(Vec<(Server, Schedule)>);

impl Servers {
    pub fn new(servers: &[Server]) -> Self {
        Self(
            servers
                .iter()
                .map(|&server| (server, Schedule::default()))
                .collect(),
        )
    }

    pub fn ask(&mut self, now: Moment, urgent: bool, random: &mut Rng) -> Vec<Reply> {
        let mut replies = Vec::new();
        for (place, (server, schedule)) in (0..).zip(&mut self.0) {
            if schedule.wait(now.elapsed, urgent) != Some(Span::ZERO) {
                continue;
            }
            let error = server
                .error(now.utc, now.leap_is_past)
                .filter(|_| now.network_is_up);
            let attempt = error.map_or(Attempt::Unanswered, |_| Attempt::Answered);
            schedule.record(now.elapsed, urgent, attempt);
            replies.extend(error.map(|error| {
                let error = error + random.i64(-server.bound..=server.bound);
                Reply {
                    server: place,
                    answer: Answer {
                        utc: Stamp(Span::from_nanos(now.utc + error)),
                        bound: Span::from_nanos(server.bound),
                        leap_pending: now.leap_today && server.behaviour == Behaviour::Right,
                    },
                    error,
                }
            }));
        }
        replies
    }
}
