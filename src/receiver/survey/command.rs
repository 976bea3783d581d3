//! A SURVEY command on its way, and what counts as proof that the receiver obeyed it.

use super::request::SurveyError;
use crate::esip::{Command, PositionMode, Survey, SurveyThresholds, Tps3};
use crate::receiver::hold::misheld;
use crate::receiver::snapshot::SurveySnapshot;
use crate::receiver::{Action, Exchange, Fault, Kind, Observed, Position, Progress};
use crate::time::{Elapsed, Span};

/// By this long after its acknowledgement, a command has shown whatever it is going to.
const SHOWS_AFTER: Span = Span::from_millis(4500);

pub struct SurveyCommand {
    pub exchange: Exchange,
    pub before: SurveySnapshot,
}

impl SurveyCommand {
    pub fn survey(
        thresholds: SurveyThresholds,
        before: SurveySnapshot,
    ) -> Result<Self, SurveyError> {
        let command = Command::Survey(Survey {
            // This mode carries on after a power cycle, given a backup battery.
            mode: PositionMode::ContinualSurvey,
            thresholds: Some(thresholds),
            position: None,
        });
        Self::new(&command, before)
    }

    pub fn new(command: &Command, before: SurveySnapshot) -> Result<Self, SurveyError> {
        let body = command.body();
        let body = body.map_err(|error| SurveyError::Conflict(error.to_string()))?;
        Ok(Self {
            exchange: Exchange::new(body).or_else(command.coarser()),
            before,
        })
    }

    pub fn shows_survey(&self, ours: SurveyThresholds, seen: &Observed, survey: &Tps3) -> bool {
        let (shown, accepted) = (survey.thresholds(), self.exchange.accepted_at());
        // A short survey can be over by the next TPS3, and hold need not show its limits.
        let is_over = seen.is_holding()
            && (shown == SurveyThresholds::default()
                || (accepted.is_some() && !self.before.was_holding()));
        let cannot_show = self.before.could_hide(ours) || self.before.was_blank_hold();
        (shown == ours || is_over)
            && (self.before.has_changed(seen, survey)
                || (cannot_show && has_had_time_to_show(accepted, seen)))
    }

    pub fn shows_hold(&self, wanted: Position, seen: &Observed) -> bool {
        if let Some(held) = seen.steady_position() {
            return held.is_same_as(wanted);
        }
        let entered = seen.holding_since().filter(|_| !self.before.was_holding());
        seen.is_holding() && has_had_time_to_show(self.exchange.accepted_at().or(entered), seen)
    }

    /// Whether it is done.
    pub fn run(&mut self, shown: bool, now: Elapsed, out: &mut Vec<Action>) -> Result<bool, Fault> {
        match self.exchange.poll(now, Some(shown)) {
            Progress::Send(body) => out.push(Action::send(body)),
            Progress::Waiting => {}
            Progress::Done => {
                out.extend(self.exchange.fallback_taken().map(Action::Warn));
                return Ok(true);
            }
            Progress::Failed(fault) => return Err(fault),
        }
        Ok(false)
    }

    pub fn error(&self, fault: Fault) -> SurveyError {
        SurveyError::Command(fault.explain(self.exchange.body()))
    }

    pub fn hold_error(&self, fault: Fault, wanted: Position, seen: &Observed) -> SurveyError {
        match (fault, seen.steady_position()) {
            (Fault::Ignored, Some(held)) => SurveyError::Command(misheld(held, wanted.rounded())),
            _ => self.error(fault),
        }
    }
}

fn has_had_time_to_show(since: Option<Elapsed>, seen: &Observed) -> bool {
    let times = since.zip(seen.last_seen(Kind::Tps3));
    times.is_some_and(|(since, shown)| shown - since > SHOWS_AFTER)
}
