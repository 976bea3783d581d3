//! A plan as far as it has been carried out, so that a failure can leave the host as it was found.

use super::files::{self, PRIVATE, PUBLIC};
use crate::base::exit::{Code, Failure, Outcome};
use crate::setup::dialogue::Dialogue;
use crate::setup::plan::{FileChange, Plan};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

#[derive(Default)]
pub struct Transaction {
    done: Plan,
    record: Option<FileChange>,
}

impl Transaction {
    /// The record goes first, so that `--undo` works even after a power cut.
    pub fn apply(&mut self, plan: &Plan, record: &FileChange, dialogue: &Dialogue) -> Outcome {
        for folder in &plan.folders {
            files::make_folder(folder)?;
            self.done.folders.push(folder.clone());
        }
        if record.before != record.after {
            files::change(record, PRIVATE)?;
            self.record = Some(record.clone());
        }
        for change in &plan.files {
            files::change(change, PUBLIC)?;
            self.done.files.push(change.clone());
            dialogue.progress(&format!("Wrote {}.", change.path.display()));
        }
        for step in &plan.calls {
            dialogue.check_interrupt()?;
            dialogue.progress(&format!("Running {} ...", step.run.join(" ")));
            // A restart that fails has still stopped the service.
            self.done.calls.push(step.clone());
            call(&step.run)?;
        }
        dialogue.check_interrupt()
    }

    pub fn has_changed_something(&self) -> bool {
        !self.done.is_empty()
    }

    /// Goes as far as it can, and returns what it could not do. The record then stays.
    pub fn take_back(self, dialogue: &Dialogue) -> Vec<Failure> {
        let restore = |it: &FileChange| files::put(&it.path, it.before.as_ref(), PUBLIC).err();
        let mut failures: Vec<_> = self.done.files.iter().rev().filter_map(restore).collect();
        if failures.is_empty() {
            failures.extend(self.record.as_ref().and_then(restore));
        }
        for folder in self.done.folders.iter().rev() {
            // One that has got other files in the meantime stays.
            let _ = std::fs::remove_dir(folder);
        }
        for step in self.done.calls.iter().rev() {
            dialogue.progress(&format!("Running {} ...", step.undo.join(" ")));
            failures.extend(call(&step.undo).err());
        }
        failures
    }
}

pub fn call(words: &[String]) -> Outcome {
    let run = |words: &[String]| {
        let mut command = Command::new(&words[0]);
        // In a group of its own, Ctrl-C does not cut it off half-way.
        command
            .args(&words[1..])
            .stdin(Stdio::null())
            .process_group(0);
        command.output()
    };
    let unit = match words {
        [program, verb, unit] if program == "systemctl" => Some((verb, unit)),
        _ => None,
    };
    let result = run(words);
    if let Some((_, unit)) = unit.filter(|(verb, _)| *verb == "stop") {
        // A unit that did not start would stay listed as failed.
        let _ = run(&["systemctl".into(), "reset-failed".into(), unit.clone()]);
    }
    let cause = match result {
        Ok(output) if output.status.success() => return Ok(()),
        Ok(output) => {
            let said = String::from_utf8_lossy(&output.stderr);
            let first = said.lines().map(str::trim).find(|line| !line.is_empty());
            first.map_or(output.status.to_string(), |it| {
                it.trim_end_matches('.').into()
            })
        }
        Err(error) => error.to_string(),
    };
    let log = unit.map(|(_, unit)| format!(". See `journalctl -u {unit}`"));
    let message = format!(
        "`{}` failed: {cause}{}",
        words.join(" "),
        log.unwrap_or_default()
    );
    Err(Failure::new(Code::Unavailable, message))
}
