//! Notices a survey whose spread has stopped falling short of its goal.

use super::ShownSurvey;
use super::{Caution, Topic};
use crate::esip::PositionMode;

/// In seconds of the survey's own count.
const LEAST_PATIENCE: f64 = 300.0;
const MOST_PATIENCE: f64 = 3.0 * 3600.0;
/// How much longer than in theory a metre may take.
const SLACK: f64 = 1.5;

/// A survey that is stuck above its goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stall {
    pub sigma_m: u32,
    pub goal_m: u16,
    /// It ends all the same when its time is up.
    pub has_time_limit: bool,
}

impl Stall {
    pub fn caution(self) -> Caution {
        let Self {
            sigma_m, goal_m, ..
        } = self;
        let outlook = match self.has_time_limit {
            true => "it is likely to end at its time limit instead",
            false => "it may never end",
        };
        Topic::SurveyStalled.caution(
            format!("the survey's spread has stopped falling at {sigma_m} m, and its goal is {goal_m} m, so {outlook}"),
            "Give the antenna a clearer view of the sky, or run `gt87 survey --replace` with a larger --sigma or with --duration",
        )
    }
}

#[derive(Debug, Default)]
pub struct SpreadWatch {
    lowest: Option<Lowest>,
    stall: Option<Stall>,
}

#[derive(Clone, Copy, Debug)]
struct Lowest {
    sigma_m: u32,
    /// The survey's count when this was first seen, and by when a lower one is due.
    at: u32,
    until: u32,
}

impl SpreadWatch {
    pub fn stall(&self) -> Option<Stall> {
        self.stall
    }

    pub fn observe(&mut self, survey: &ShownSurvey) {
        let (sigma_m, goal_m, count) = (
            survey.spread_m.unwrap_or(0),
            survey.sigma_threshold_m,
            survey.survey_seconds,
        );
        let is_running = matches!(
            survey.position_mode,
            PositionMode::SelfSurvey | PositionMode::ContinualSurvey
        );
        if !is_running || goal_m == 0 || sigma_m <= goal_m.into() {
            return *self = Self::default();
        }
        let standing = self
            .lowest
            .filter(|lowest| lowest.sigma_m <= sigma_m && lowest.at <= count);
        let lowest = *self
            .lowest
            .insert(standing.unwrap_or_else(|| Lowest::new(sigma_m, count)));
        self.stall = (count > lowest.until).then_some(Stall {
            sigma_m: lowest.sigma_m,
            goal_m,
            has_time_limit: survey.time_threshold_seconds > 0,
        });
    }
}

impl Lowest {
    /// The spread of a mean falls with the root of the count, so each metre takes longer.
    fn new(sigma_m: u32, at: u32) -> Self {
        let ratio = f64::from(sigma_m) / f64::from(sigma_m - 1);
        let patience =
            (SLACK * f64::from(at) * (ratio * ratio - 1.0)).clamp(LEAST_PATIENCE, MOST_PATIENCE);
        Self {
            sigma_m,
            at,
            until: at.saturating_add(patience as u32),
        }
    }
}
