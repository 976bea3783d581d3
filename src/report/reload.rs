//! The answer to `reload`, which is also the output of `gt87 reload --json`.

use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ReloadAnswer {
    Reloaded(Reloaded),
    /// The old settings stay, for this cause.
    Refused(String),
    Untrusted,
    /// From a daemon that does not know the request.
    Error(String),
}

/// The lists are of keys, except for the last.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reloaded {
    pub file: String,
    pub changed: Vec<String>,
    pub need_restart: Vec<String>,
    /// A flag of the daemon wins over the file.
    pub overridden: Vec<String>,
    /// What the daemon cannot do yet, and settings that look like mistakes, each with its remedy.
    pub problems: Vec<String>,
}
