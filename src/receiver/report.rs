//! What the daemon tells `status` about set-up. The names are part of its JSON.

use super::Position;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SetupReport {
    pub state: SetupState,
    /// As the receiver names them; escape them for a screen.
    pub model: Option<String>,
    pub firmware: Option<String>,
    /// The settings that the receiver refused, ignored or never answered.
    pub failed_settings: Vec<String>,
    pub stored_position: Option<Position>,
    /// How far the receiver's position is from the stored one, if that is past the tolerance.
    pub antenna_moved_m: Option<f64>,
    /// Whatever needs an operator, each with its cause and remedy.
    pub problems: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SetupState {
    /// Nothing valid has come from the receiver lately.
    #[default]
    Searching,
    ReadOnly,
    InProgress,
    Done,
    /// Some setting could not be made.
    Incomplete,
}

impl SetupState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Searching => "searching",
            Self::ReadOnly => "read-only",
            Self::InProgress => "in-progress",
            Self::Done => "done",
            Self::Incomplete => "incomplete",
        }
    }
}
