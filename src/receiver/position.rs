//! The files that keep a position over a power loss, and its comparison with the live one.

use super::ShownSurvey;
use super::hold::SAME_FIX;
use crate::base::stored::Stored;
use crate::esip::{Command, Position, SurveyThresholds, vector_length};
use crate::time::Elapsed;
use serde::{Deserialize, Serialize};

pub const FACTORY_SURVEY: SurveyThresholds = SurveyThresholds {
    sigma_m: 0,
    minutes: 480,
};

/// Measures how far the live position is from a given one, on the mean of some fixes.
#[derive(Debug, Default)]
pub struct Comparison {
    offset_sum: [f64; 3],
    fixes: u32,
    last_fix: Option<Elapsed>,
}

impl Comparison {
    /// Enough that one wild fix does not decide.
    pub const FIXES: u32 = 5;

    /// The distance, each time that so many more fixes have come.
    pub fn distance(
        &mut self,
        from: Position,
        fix: Option<(Position, Elapsed)>,
        fixes: u32,
    ) -> Option<f64> {
        let is_new = |at| self.last_fix.is_none_or(|last| at - last > SAME_FIX);
        let (live, at) = fix.filter(|&(_, at)| is_new(at))?;
        self.last_fix = Some(at);
        for (sum, offset) in self.offset_sum.iter_mut().zip(live.offset_from(from)) {
            *sum += offset;
        }
        self.fixes += 1;
        (self.fixes >= fixes).then(|| {
            vector_length(std::mem::take(&mut self.offset_sum))
                / f64::from(std::mem::take(&mut self.fixes))
        })
    }
}

/// The position to put back after a power loss.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredPosition {
    #[serde(flatten)]
    pub position: Position,
    /// The survey's own figures; none for a position that was given.
    pub surveyed_seconds: Option<u32>,
    pub sigma_m: Option<u32>,
}

impl StoredPosition {
    pub fn given(position: Position) -> Self {
        Self {
            position: position.rounded(),
            surveyed_seconds: None,
            sigma_m: None,
        }
    }

    /// The message that this replaces another position, which lets an operator go back to it.
    pub fn replacing(&self, old: Option<Self>) -> Option<String> {
        let old = old
            .map(|old| old.position)
            .filter(|&old| old != self.position)?;
        let metres = self.position.metres_from(old);
        Some(format!(
            "replacing the stored position {old}, {metres:.0} m from the new one"
        ))
    }

    pub fn surveyed(position: Position, survey: &ShownSurvey) -> Self {
        // The sentences resolve 1.7e-6 degrees; more digits would only be noise.
        let tidy = |degrees: f64| (degrees * 1e7).round() / 1e7;
        let has_surveyed = survey.shows_figures();
        Self {
            position: Position {
                latitude: tidy(position.latitude),
                longitude: tidy(position.longitude),
                ..position
            },
            surveyed_seconds: has_surveyed.then_some(survey.survey_seconds),
            sigma_m: survey.spread_m.filter(|_| has_surveyed),
        }
    }
}

impl Stored for StoredPosition {
    const FILE_NAME: &str = "position.json";
    const VERSION: u32 = 1;

    fn check(&self) -> Result<(), String> {
        let body = Command::hold(self.position).body();
        body.map(drop).map_err(|error| error.to_string())
    }
}

/// An operator's 8-hour survey looks just like the factory's, so it has to be remembered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct OperatorSurvey {
    /// An operator began a survey whose position has not been stored yet.
    pub unfinished: bool,
    /// Its thresholds are the factory's, or are not known.
    pub like_factory: bool,
}

impl OperatorSurvey {
    pub fn begun(thresholds: Option<SurveyThresholds>) -> Self {
        Self {
            unfinished: true,
            like_factory: thresholds.is_none_or(|thresholds| thresholds == FACTORY_SURVEY),
        }
    }
}

impl Stored for OperatorSurvey {
    const FILE_NAME: &str = "survey.json";
    const VERSION: u32 = 1;
}

/// What the state directory says about the position.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PositionFiles {
    pub stored: Option<StoredPosition>,
    pub operator_survey: OperatorSurvey,
    /// Why a file could not be used.
    pub problems: Vec<String>,
}

impl PositionFiles {
    /// From the results of loading the two files.
    pub fn new(
        stored: Result<Option<StoredPosition>, String>,
        operator_survey: Result<Option<OperatorSurvey>, String>,
    ) -> Self {
        // Nothing is put back over what may be an operator's survey.
        let unreadable = OperatorSurvey {
            unfinished: true,
            like_factory: false,
        };
        let problems = [stored.as_ref().err(), operator_survey.as_ref().err()];
        Self {
            problems: problems.into_iter().flatten().cloned().collect(),
            stored: stored.ok().flatten(),
            operator_survey: operator_survey.map_or(unreadable, Option::unwrap_or_default),
        }
    }
}
