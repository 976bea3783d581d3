//! What `--undo` needs: the host as it was before the first run that changed it.

use super::data::{Call, FileChange, Plan};
use super::text::Contents;
use crate::base::stored::{self, Stored};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Record {
    version: u32,
    pub folders: Vec<PathBuf>,
    /// From before the first run to after the last.
    pub files: Vec<FileChange>,
    /// Those that somebody else changed between two runs.
    pub edited: Vec<PathBuf>,
    pub calls: Vec<Call>,
}

impl Stored for Record {
    const FILE_NAME: &str = "gt87.toml.undo";
    const VERSION: u32 = 1;

    fn check(&self) -> Result<(), String> {
        match self.calls.iter().any(|call| call.undo.is_empty()) {
            true => Err("it is damaged (an empty command)".into()),
            false => Ok(()),
        }
    }
}

impl Record {
    pub fn parse(contents: &Contents) -> Result<Self, String> {
        stored::parse(&contents.lines().join("\n"))
    }

    pub fn contents(&self) -> Result<Contents, String> {
        let text = serde_json::to_string_pretty(self).map_err(|error| error.to_string())?;
        Ok(Contents::Text(text + "\n"))
    }

    /// Adds a run. Of two ways back, the earlier one holds.
    pub fn after(mut self, plan: &Plan) -> Self {
        self.version = Self::VERSION;
        self.folders.extend_from_slice(&plan.folders);
        for change in &plan.files {
            let Some(known) = self.files.iter_mut().find(|it| it.path == change.path) else {
                self.files.push(change.clone());
                continue;
            };
            if ![&known.before, &known.after].contains(&&change.before) {
                self.edited.push(change.path.clone());
            }
            known.after = change.after.clone();
        }
        for call in &plan.calls {
            if self.calls.iter().all(|known| known.run != call.run) {
                self.calls.push(call.clone());
            }
        }
        self
    }

    /// Whether going back would lose something that we did not write.
    pub fn is_edited(&self, file: &FileChange, now: &Option<Contents>) -> bool {
        now.is_some()
            && *now != file.before
            && (*now != file.after || self.edited.contains(&file.path))
    }
}
