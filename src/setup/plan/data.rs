//! The plan: folders, then files, then calls, in the order in which they are done.

use super::text::Contents;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// Those that do not exist yet, outermost first.
    pub folders: Vec<PathBuf>,
    pub files: Vec<FileChange>,
    pub calls: Vec<Call>,
    /// It comes last of all, since it cannot be taken back.
    pub survey_minutes: Option<u32>,
}

/// `None` stands for no file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FileChange {
    pub path: PathBuf,
    pub before: Option<Contents>,
    pub after: Option<Contents>,
}

/// A command line, and the one that takes it back once the files are as they were.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Call {
    pub run: Vec<String>,
    pub undo: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct UnitState {
    pub name: String,
    pub is_active: bool,
    pub is_enabled: bool,
}

impl Plan {
    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.calls.is_empty() && self.survey_minutes.is_none()
    }

    /// The file as the plan leaves it so far, if it changes it.
    pub fn planned(&self, path: &Path) -> Option<Option<Contents>> {
        let change = self.files.iter().find(|it| it.path == path);
        change.map(|change| change.after.clone())
    }

    /// Returns whether that is a change.
    pub fn write(&mut self, path: PathBuf, before: Option<Contents>, after: Contents) -> bool {
        let after = Some(after);
        let is_change = before != after;
        if let Some(earlier) = self.files.iter_mut().find(|it| it.path == path) {
            earlier.after = after;
        } else if is_change {
            self.files.push(FileChange {
                path,
                before,
                after,
            });
        }
        is_change
    }

    pub fn call(&mut self, run: &[&str], undo: &[&str]) {
        let words = |words: &[&str]| words.iter().map(|&word| word.into()).collect();
        let (run, undo) = (words(run), words(undo));
        self.calls.push(Call { run, undo });
    }

    /// Has the unit run on its present files, now and after each boot.
    pub fn start(&mut self, unit: &UnitState, is_stale: bool) {
        let name = unit.name.as_str();
        if !unit.is_enabled {
            self.call(
                &["systemctl", "enable", name],
                &["systemctl", "disable", name],
            );
        }
        if is_stale || !unit.is_active {
            let back = if unit.is_active { "restart" } else { "stop" };
            self.call(&["systemctl", "restart", name], &["systemctl", back, name]);
        }
    }
}
