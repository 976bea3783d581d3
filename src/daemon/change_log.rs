//! Tells the log and systemd's status line when something changes.

use super::systemd::Systemd;
use crate::base::log;
use crate::engine::{Ending, Engine, Reason, Verdict, Warning};
use crate::report::{ending_meaning, units};
use crate::time::{Elapsed, LeapFlag};
use tracing::{debug, info, warn};

#[derive(Default)]
pub struct ChangeLog {
    systemd: Systemd,
    /// A reason, or none while serving.
    state: Option<Option<Reason>>,
    /// The log's limit kept it out, and the log must not end in a state that is over.
    state_is_unlogged: bool,
    /// How many disputes have been seen to open, and whether the latest has yet to end.
    disputes: u64,
    in_dispute: bool,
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
        let has_changed = std::mem::replace(&mut self.state, state) != state;
        if has_changed || self.state_is_unlogged && log::has_room() {
            self.state_is_unlogged = !log::gets_through(|| self.log_state(verdict));
        }
        match verdict.outcome {
            Ok(served) => self.leap_flag(served.second.flag()),
            Err(reason) => debug!("withheld: {}", reason.name()),
        }
    }

    fn log_state(&mut self, verdict: Verdict) {
        let status = match verdict.outcome {
            Ok(served) => {
                info!("serving time, from {}Z", served.second.label());
                "Serving time".into()
            }
            Err(reason) => {
                match reason {
                    Reason::Locking | Reason::LeapSecond | Reason::ClockStepped => {
                        info!("withholding: {reason}")
                    }
                    _ => warn!("withholding: {reason}"),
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
        match (timeline.dispute, timeline.last_ending) {
            (Some(dispute), _) if is_new => match dispute.about_leap {
                true => warn!("dispute {count} opens: the receiver's leap second data is refused"),
                false => warn!(
                    "dispute {count} opens: against elapsed time, the receiver is {}",
                    units::lead(dispute.size.nanos())
                ),
            },
            (None, Some((ending, _))) => {
                let meaning = ending_meaning(ending);
                match ending {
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
