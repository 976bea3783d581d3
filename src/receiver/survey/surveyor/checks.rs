//! Checks a position against the receiver's own fix before it is held.

use super::{Phase, PollResult, Surveyor, discarding, set_hold};
use crate::esip::Command;
use crate::receiver::ShownSurvey;
use crate::receiver::hold::Held;
use crate::receiver::position::Comparison;
use crate::receiver::snapshot::SurveySnapshot;
use crate::receiver::survey::command::SurveyCommand;
use crate::receiver::survey::request::{Goal, Origin, SurveyError};
use crate::receiver::survey::{found, height};
use crate::receiver::{Action, FACTORY_SURVEY, Kind, Observed, Position, StoredPosition};

impl Surveyor {
    pub(super) fn check_height(&mut self, given: Position, seen: &Observed) {
        let warning = height::mix_up(given, self.request.ellipsoidal, seen);
        self.actions.extend(warning.map(Action::Warn));
    }

    pub(super) fn compared(
        &mut self,
        origin: Origin,
        wanted: StoredPosition,
        metres: f64,
        seen: &Observed,
        survey: &ShownSurvey,
    ) -> PollResult {
        if origin == Origin::Given {
            self.check_height(wanted.position, seen);
        }
        match self.request.goal {
            _ if metres <= self.request.tolerance_m => {
                self.actions.extend(discarding(survey));
                self.phase = set_hold(origin, wanted, SurveySnapshot::new(seen, survey))?;
                Ok(None)
            }
            Goal::Survey(thresholds) => {
                self.actions.push(Action::Warn(format!(
                    "the antenna has moved: it is {metres:.0} m from the stored position, so it is surveyed again"
                )));
                self.start(thresholds, seen, survey)
            }
            _ => self.refuse(metres, seen, survey),
        }
    }

    /// A hold that was ended for the check is put back, unless it is wrong too.
    fn refuse(&mut self, metres: f64, seen: &Observed, survey: &ShownSurvey) -> PollResult {
        let refusal = format!(
            "the given position is {metres:.0} m from the receiver's own fix, and would give wrong time. \
             Check the signs and that the altitude is above sea level, or add --force"
        );
        let Some((old, (live, _))) = self.released.zip(seen.position) else {
            return Err(SurveyError::Conflict(refusal));
        };
        if old.metres_from(live) > self.request.tolerance_m {
            self.actions
                .push(Action::StoreOperatorSurvey(self.files.operator_survey));
            return Err(SurveyError::Conflict(format!(
                "{refusal}. The position that the receiver held, {old}, was wrong too, so it is left surveying"
            )));
        }
        let command = SurveyCommand::new(&Command::hold(old), SurveySnapshot::new(seen, survey))?;
        self.phase = Phase::PuttingBack(command, old, refusal);
        Ok(None)
    }

    /// The command is to end early. Returns whether to poll on, for a hold that has to be put back.
    pub fn give_up(&mut self, why: &str, seen: &Observed) -> bool {
        let Some((old, survey)) = self.released.zip(seen.survey.as_ref()) else {
            return false;
        };
        match self.phase {
            Phase::Starting(..) | Phase::SettingHold(..) | Phase::PuttingBack(..) => true,
            Phase::Surveying(_) | Phase::Verifying => false,
            Phase::Deciding | Phase::Comparing(..) => {
                SurveyCommand::new(&Command::hold(old), SurveySnapshot::new(seen, survey))
                    .map(|command| self.phase = Phase::PuttingBack(command, old, why.into()))
                    .is_ok()
            }
        }
    }

    /// The receiver holds another position than the given one.
    pub(super) fn replace_hold(
        &mut self,
        given: Position,
        held: Held,
        seen: &Observed,
        survey: &ShownSurvey,
    ) -> PollResult {
        let holds = found::holds(held, &self.request, &self.files);
        let metres = given.metres_from(holds);
        let (wanted, before) = (
            StoredPosition::given(given),
            SurveySnapshot::new(seen, survey),
        );
        if !self.request.replace || self.starts > 0 {
            self.check_height(given, seen);
            return Err(SurveyError::Conflict(format!(
                "the receiver already holds {holds}, which is {metres:.0} m from the given position. \
                 Add --replace to replace it, or --force to do so unchecked"
            )));
        }
        if !seen.is_on(Kind::Tps2) {
            return Ok(None);
        }
        if held.is_live {
            self.phase = Phase::Comparing(Origin::Given, wanted, Comparison::default(), before);
        } else if metres <= self.request.tolerance_m && seen.suspect_hold().is_none() {
            self.check_height(given, seen);
            self.phase = set_hold(Origin::Given, wanted, before)?;
        } else {
            self.actions.push(Action::Inform(format!(
                "the receiver holds {holds}, {metres:.0} m from the given position; ending that hold to check against its own fix"
            )));
            self.released = Some(holds);
            return self.start(FACTORY_SURVEY, seen, survey);
        }
        Ok(None)
    }
}
