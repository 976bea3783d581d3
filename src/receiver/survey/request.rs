//! What a survey is asked to do, and how it can end.

use crate::esip::{Position, SurveyThresholds};
use crate::receiver::position::StoredPosition;
use crate::time::Span;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Survey(SurveyThresholds),
    Hold(Position),
    /// Whatever survey is running.
    Running,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub goal: Goal,
    /// Throw away a finished or running survey, and check nothing.
    pub force: bool,
    /// Throw away only what is not as asked, and check as usual.
    pub replace: bool,
    /// The height in `Goal::Hold` is above the ellipsoid.
    pub ellipsoidal: bool,
    /// Go on until hold, and not only until the survey has begun.
    pub wait: bool,
    pub fix_timeout: Span,
    pub tolerance_m: f64,
}

/// How the receiver came to its position. The names are part of the JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    Surveyed,
    Given,
    /// It was in hold already.
    Kept,
    /// It had lost the stored position, which was put back.
    Restored,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SurveyEnd {
    Holding(Origin, StoredPosition),
    /// In hold at these degrees north and east, which without an altitude cannot be stored.
    Unstored(Origin, f64, f64),
    Surveying,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SurveyResult {
    pub end: SurveyEnd,
    /// The receiver's survey or position, or the stored position, is not as the command found it.
    pub changed: bool,
    /// The warning, if the position is from a weaker survey than was asked for.
    pub shortfall: Option<String>,
}

impl SurveyResult {
    pub fn goal_met(&self) -> bool {
        self.end != SurveyEnd::Surveying && self.shortfall.is_none()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SurveyError {
    NoFix,
    /// The receiver did not do as told.
    Command(String),
    /// Going on would lose something or hold a wrong position.
    Conflict(String),
}
