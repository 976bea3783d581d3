//! Tells whether a SURVEY command has changed what the sentences show.

use super::Observed;
use crate::esip::{Position, PositionMode, SurveyThresholds, Tps3};
use crate::time::Elapsed;

/// The counter of a survey this young may not be seen to fall when it begins again.
const YOUNG_SECONDS: u32 = 60;

/// The state of the receiver's survey at one moment, to compare with later.
#[derive(Clone, Copy, Debug)]
pub struct SurveySnapshot {
    mode: PositionMode,
    thresholds: SurveyThresholds,
    seconds: u32,
    holding_since: Option<Elapsed>,
    position: Option<Position>,
}

impl SurveySnapshot {
    pub fn new(seen: &Observed, survey: &Tps3) -> Self {
        Self {
            mode: survey.position_mode,
            thresholds: survey.thresholds(),
            seconds: survey.survey_seconds,
            holding_since: seen.holding_since(),
            position: seen.position.map(|(position, _)| position),
        }
    }

    pub fn was_holding(&self) -> bool {
        self.holding_since.is_some()
    }

    pub fn has_changed(&self, seen: &Observed, survey: &Tps3) -> bool {
        // A whole survey can pass between two bursts, and leave nothing but a new position.
        let positions = self.position.zip(seen.steady_position());
        (survey.position_mode, survey.thresholds()) != (self.mode, self.thresholds)
            || survey.survey_seconds < self.seconds
            || seen.holding_since() != self.holding_since
            || positions.is_some_and(|(before, now)| before != now)
    }

    /// Whether a survey with these limits could begin and TPS3 look as it did.
    pub fn could_hide(&self, thresholds: SurveyThresholds) -> bool {
        !self.was_holding() && self.thresholds == thresholds && self.seconds <= YOUNG_SECONDS
    }

    /// Whether it was a hold with no figures, which a survey could not be seen to change.
    pub fn was_blank_hold(&self) -> bool {
        self.was_holding() && self.thresholds == SurveyThresholds::default() && self.seconds == 0
    }
}
