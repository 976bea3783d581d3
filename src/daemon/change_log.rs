//! Tells the log and systemd's status line when something changes.

use super::systemd::Systemd;
use crate::engine::{Ending, Engine, Reason, Verdict, Warning};
use crate::report::{ending_meaning, units};
use crate::time::{Elapsed, LeapFlag, Span};
use tracing::{debug, info, warn};

/// A state that flaps is logged this many times at once, and then once in each `LINE_INTERVAL`.
const LINES_AT_ONCE: i64 = 30;
const LINE_INTERVAL: Span = Span::from_secs(30);

/// The limit on one kind of line.
#[derive(Default)]
struct RateLimit {
    /// When the lines logged so far will no longer count against it.
    clear_at: Elapsed,
}

impl RateLimit {
    fn allows(&mut self, now: Elapsed) -> bool {
        let has_room = self.clear_at - now < LINE_INTERVAL * LINES_AT_ONCE;
        if has_room {
            self.clear_at = self.clear_at.max(now) + LINE_INTERVAL;
        }
        has_room
    }
}

#[derive(Default)]
pub struct ChangeLog {
    systemd: Systemd,
    /// The state last logged, and the latest one: a reason, or none while serving.
    logged: Option<Option<Reason>>,
    latest: Option<Option<Reason>>,
    changes: u64,
    state_limit: RateLimit,
    /// How many disputes have been seen to open, and whether the latest has yet to end.
    disputes: u64,
    in_dispute: bool,
    dispute_is_logged: bool,
    dispute_limit: RateLimit,
    flag: LeapFlag,
    warnings: Vec<Warning>,
}

impl ChangeLog {
    pub fn new(systemd: Systemd) -> Self {
        Self {
            systemd,
            ..Self::default()
        }
    }

    pub fn verdict(&mut self, verdict: Verdict) {
        let state = Some(verdict.outcome.err());
        self.changes += u64::from(std::mem::replace(&mut self.latest, state) != state);
        if state != self.logged && self.state_limit.allows(verdict.at) {
            self.logged = state;
            self.log_state(verdict);
        }
        match verdict.outcome {
            Ok(served) => self.leap_flag(served.second.flag()),
            Err(reason) => debug!("withheld: {}", reason.name()),
        }
    }

    fn log_state(&mut self, verdict: Verdict) {
        let skipped = match std::mem::take(&mut self.changes) {
            0 | 1 => String::new(),
            changes => format!(" ({} earlier changes were not logged)", changes - 1),
        };
        let status = match verdict.outcome {
            Ok(served) => {
                info!("serving time, from {}Z{skipped}", served.second.label());
                "Serving time".into()
            }
            Err(reason) => {
                match reason {
                    Reason::Locking | Reason::LeapSecond | Reason::ClockStepped => {
                        info!("withholding: {reason}{skipped}")
                    }
                    _ => warn!("withholding: {reason}{skipped}"),
                }
                format!("Withholding: {} ({})", reason.meaning(), reason.name())
            }
        };
        self.systemd.set_status(status);
    }

    fn leap_flag(&mut self, flag: LeapFlag) {
        match flag {
            _ if flag == self.flag => {}
            LeapFlag::None => info!("the leap second flag is cleared"),
            LeapFlag::Insert => {
                info!("announcing a leap second, inserted at the end of this UTC day")
            }
            LeapFlag::Delete => {
                info!("announcing a leap second, deleted at the end of this UTC day")
            }
        }
        self.flag = flag;
    }

    /// Called after each verdict.
    pub fn disputes(&mut self, engine: &Engine, now: Elapsed) {
        let count = engine.counters().disputes;
        let is_new = std::mem::replace(&mut self.disputes, count) != count;
        if !is_new && !self.in_dispute {
            return;
        }
        let timeline = engine.timeline_state(now);
        self.in_dispute = timeline.dispute.is_some();
        if is_new {
            self.dispute_is_logged = self.dispute_limit.allows(now);
        }
        match (timeline.dispute, timeline.last_ending) {
            (Some(dispute), _) if is_new && self.dispute_is_logged => match dispute.about_leap {
                true => warn!("dispute {count} opens: the receiver's leap second data is refused"),
                false => warn!(
                    "dispute {count} opens: against elapsed time, the receiver is {}",
                    units::lead(dispute.size.nanos())
                ),
            },
            (None, Some((ending, _))) => {
                let meaning = ending_meaning(ending);
                match ending {
                    _ if !self.dispute_is_logged && !self.dispute_limit.allows(now) => {}
                    Ending::ReceiverReturned => info!("dispute {count} is over: {meaning}"),
                    // A time that was refused is now served.
                    _ => warn!("dispute {count} is over: {meaning}"),
                }
            }
            _ => {}
        }
    }

    pub fn warnings(&mut self, current: impl Iterator<Item = Warning>) {
        let before = std::mem::replace(&mut self.warnings, current.collect());
        for warning in self
            .warnings
            .iter()
            .filter(|warning| !before.contains(warning))
        {
            warn!("{warning}");
        }
    }
}
