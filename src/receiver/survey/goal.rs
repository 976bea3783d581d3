//! Whether a finished survey is as good as the one that was asked for.

use crate::esip::SurveyThresholds;
use crate::receiver::ShownSurvey;
use crate::receiver::StoredPosition;
use std::time::Duration;

/// A survey that was this close to its time limit when last seen has ended by that limit.
const LAST_SEEN_WITHIN_SECONDS: u32 = 5;

/// A survey's length and spread, as far as they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Figures {
    pub seconds: Option<u32>,
    pub sigma_m: Option<u32>,
}

impl Figures {
    pub fn of(stored: StoredPosition) -> Self {
        Self {
            seconds: stored.surveyed_seconds,
            sigma_m: stored.sigma_m,
        }
    }

    pub fn shown(survey: &ShownSurvey) -> Self {
        Self {
            seconds: survey.shows_figures().then_some(survey.survey_seconds),
            sigma_m: survey.spread_m.filter(|_| survey.shows_figures()),
        }
    }

    /// For a receiver that shows no figures in hold: those that its limits and its last TPS3 imply.
    pub fn implied(limits: SurveyThresholds, last: Self) -> Self {
        let limit = limits.minutes.saturating_mul(60);
        let was_nearly_over = last.seconds >= Some(limit.saturating_sub(LAST_SEEN_WITHIN_SECONDS));
        match limits.sigma_m == 0 || (limit > 0 && was_nearly_over) {
            true => Self {
                seconds: Some(limit),
                ..last
            },
            false => Self {
                sigma_m: Some(limits.sigma_m.into()),
                ..last
            },
        }
    }

    /// Whether a survey with these limits would have ended by then, so that to run it is no gain.
    pub fn reach(self, limits: SurveyThresholds) -> bool {
        self.is_narrow_enough(limits) || self.is_long_enough(limits)
    }

    fn is_narrow_enough(self, limits: SurveyThresholds) -> bool {
        limits.sigma_m > 0
            && self
                .sigma_m
                .is_some_and(|sigma| sigma <= limits.sigma_m.into())
    }

    fn is_long_enough(self, limits: SurveyThresholds) -> bool {
        limits.minutes > 0 && self.seconds >= Some(limits.minutes.saturating_mul(60))
    }

    /// The warning, unless the goal is met. With both limits the spread is the goal, and the time
    /// only says when to give up.
    pub fn shortfall(self, limits: SurveyThresholds) -> Option<String> {
        let goal = match (limits.sigma_m, limits.minutes) {
            (0, 0) => return None,
            (0, _) if self.is_long_enough(limits) => return None,
            _ if self.is_narrow_enough(limits) => return None,
            (0, minutes) => format!("a survey of {}", duration(minutes.saturating_mul(60))),
            (sigma_m, _) => format!("a spread of {sigma_m} m"),
        };
        let remedy = match self.reach(limits) {
            true => "Its time ran out first: give a longer --duration, with --replace",
            false => "Add --replace to survey again",
        };
        Some(format!(
            "the goal of {goal} is not met: the held position {}. {remedy}",
            self.describe()
        ))
    }

    pub fn describe(self) -> String {
        let length = self
            .seconds
            .map(|seconds| format!(" of {}", duration(seconds)));
        let spread = self
            .sigma_m
            .map(|sigma| format!(" that ended at a spread of {sigma} m"));
        match (length, spread) {
            (None, None) => "is not from a survey, as far as is known".into(),
            (length, spread) => format!(
                "is from a survey{}{}",
                length.unwrap_or_default(),
                spread.unwrap_or_default()
            ),
        }
    }
}

fn duration(seconds: u32) -> String {
    humantime::format_duration(Duration::from_secs(seconds.into())).to_string()
}
