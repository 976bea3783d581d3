//! `gt87 status` and `gt87 reload`, for the daemon whose state directory is `state`.

use std::process::Command;

use serde_json::Value;

use super::sandbox::Sandbox;
use super::wait_for;

pub struct Status {
    pub code: i32,
    pub report: Value,
}

impl Status {
    pub fn of(sandbox: &Sandbox) -> Self {
        let mut command = sandbox.gt87();
        let output = command
            .args(["status", "--json", "--state-dir", "state"])
            .output();
        let output = output.unwrap();
        Self {
            code: output.status.code().unwrap(),
            report: serde_json::from_slice(&output.stdout).unwrap(),
        }
    }

    #[track_caller]
    pub fn when(sandbox: &Sandbox, what: &str, holds: impl Fn(&Self) -> bool) -> Self {
        wait_for(what, || Some(Self::of(sandbox)).filter(&holds))
    }

    /// The meaning and the remedy of the first warning of this name.
    pub fn warning(&self, name: &str) -> Option<String> {
        let mut warnings = self.report["warnings"].as_array()?.iter();
        let found = warnings.find(|warning| warning["name"] == name)?;
        Some(format!("{} {}", found["meaning"], found["remedy"]))
    }

    /// Of the output at this place; empty if it has none.
    pub fn problem(&self, place: usize) -> &str {
        self.report["outputs"][place]["problem"]
            .as_str()
            .unwrap_or_default()
    }
}

/// Writes `gt87.toml`, and returns the command that reloads it.
pub fn reload(sandbox: &Sandbox, file: &str) -> Command {
    sandbox.write("gt87.toml", file);
    let mut command = sandbox.gt87();
    command.args(["reload", "--state-dir", "state"]);
    command
}
