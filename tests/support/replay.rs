//! `gt87 replay` as a script reads it.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::binary;
use super::operator::succeeds;

#[track_caller]
pub fn text(trace: &Path) -> String {
    succeeds(Command::new(binary()).arg("replay").arg(trace))
}

#[track_caller]
pub fn objects(trace: &Path) -> Vec<Value> {
    let output = succeeds(Command::new(binary()).args(["replay", "--json"]).arg(trace));
    let lines = output.lines();
    lines
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}
