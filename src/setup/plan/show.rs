//! The plan in words, and as JSON.

use super::data::{FileChange, Plan};
use super::text::Contents;
use crate::report::units;
use serde_json::{Value, json};
use std::fmt;

/// More than this would push the rest of the plan off the screen.
const MOST_LINES: usize = 30;

impl FileChange {
    fn action(&self) -> &'static str {
        match (&self.before, &self.after) {
            (None, _) => "create",
            (_, None) => "remove",
            _ => "change",
        }
    }

    /// The lines that go, and those that come.
    fn difference(&self) -> (Vec<String>, Vec<String>) {
        let lines = |file: &Option<Contents>| file.as_ref().map(Contents::lines);
        let before = lines(&self.before).unwrap_or_default();
        let after = lines(&self.after).unwrap_or_default();
        let only_in = |these: &[String], those: &[String]| {
            let those: std::collections::HashSet<_> = those.iter().map(String::as_str).collect();
            let lines = these.iter().filter(|line| !line.is_empty());
            (lines.filter(|line| !those.contains(line.as_str())).cloned()).collect()
        };
        (only_in(&before, &after), only_in(&after, &before))
    }
}

impl Plan {
    pub fn to_json(&self) -> Value {
        let file = |change: &FileChange| {
            let (removed, added) = change.difference();
            let (path, action) = (change.path.to_string_lossy(), change.action());
            json!({ "path": path, "action": action, "removed": removed, "added": added })
        };
        json!({
            "files": Vec::from_iter(self.files.iter().map(file)),
            "commands": Vec::from_iter(self.calls.iter().map(|call| &call.run)),
            "survey_minutes": self.survey_minutes,
        })
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nThe plan:")?;
        for change in &self.files {
            writeln!(f, "  {} {}", change.action(), change.path.display())?;
            let (removed, added) = change.difference();
            for (sign, lines) in [('-', removed), ('+', added)] {
                for line in lines.iter().take(MOST_LINES) {
                    writeln!(f, "    {sign} {}", line.replace('\t', " "))?;
                }
                if lines.len() > MOST_LINES {
                    writeln!(f, "    {sign} and {} more", lines.len() - MOST_LINES)?;
                }
            }
        }
        for call in &self.calls {
            writeln!(f, "  run {}", call.run.join(" "))?;
        }
        if let Some(minutes) = self.survey_minutes {
            let length = units::duration(f64::from(minutes) * 60.0);
            writeln!(f, "  start a survey of {length}")?;
        }
        Ok(())
    }
}
