//! `gt87 setup --undo`

use super::apply::call;
use super::apply::files::{self, PRIVATE, PUBLIC};
use super::dialogue::Dialogue;
use super::instance::Instance;
use super::options::Options;
use super::plan::{Call, Contents, FileChange, Plan, Record};
use super::summary::{Ending, Summary};
use crate::base::exit::{Code, Failure, Outcome};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The record of earlier runs, and its file's contents.
pub fn load(instance: &Instance) -> Outcome<Option<(Record, Contents)>> {
    let path = instance.undo_record();
    let Some(contents) = files::read(&path)? else {
        return Ok(None);
    };
    // It names files to write and commands to run.
    let is_ours = path.metadata().is_ok_and(|file| {
        file.uid() == nix::unistd::geteuid().as_raw() && file.mode() & 0o022 == 0
    });
    let record = match is_ours {
        true => Record::parse(&contents),
        false => Err("another user may have written it".into()),
    };
    let record = record.map_err(|problem| {
        let path = path.display();
        let message =
            format!("{path}, the record for --undo, is not used: {problem}. Mend or remove it");
        Failure::new(Code::Config, message)
    })?;
    Ok(Some((record, contents)))
}

pub fn undo(
    options: &Options,
    instance: &Instance,
    dialogue: &mut Dialogue,
    summary: &mut Summary,
) -> Outcome {
    let done = if options.dry_run {
        Ending::Planned
    } else {
        Ending::Undone
    };
    let Some((record, _)) = load(instance)? else {
        let config = instance.config.display();
        dialogue.say(&format!(
            "There is nothing to undo: setup has no record of a change for {config}."
        ));
        summary.ending = done;
        return Ok(());
    };
    let (plan, copies) = plan(&record, options, dialogue)?;
    summary.plan = plan.clone();
    dialogue.say(&plan.to_string());
    if options.dry_run {
        dialogue.say("This was a dry run, so nothing was changed.");
        summary.ending = done;
        return Ok(());
    }
    if !(plan.calls.is_empty() || dialogue.can_ask || options.yes) {
        let message = "this interrupts time service, and there is no terminal to ask on. Add --yes to go ahead";
        return Err(Failure::new(Code::Usage, message));
    }
    dialogue.consent_to_plan()?;

    for change in copies.iter().chain(&plan.files) {
        let mode = if copies.contains(change) {
            PRIVATE
        } else {
            PUBLIC
        };
        files::change(change, mode)
            .map_err(|failure| Failure::new(failure.code, format!("{failure}, and undo again")))?;
        summary.changed = true;
    }
    let mut failures = Vec::new();
    for step in &plan.calls {
        dialogue.progress(&format!("Running {} ...", step.run.join(" ")));
        failures.extend(call(&step.run).err().map(|failure| failure.message));
    }
    files::put(&instance.undo_record(), None, PRIVATE)?;
    summary.changed = true;
    for folder in record.folders.iter().rev() {
        // One that has got other files in the meantime stays.
        let _ = std::fs::remove_dir(folder);
    }
    if !failures.is_empty() {
        let message = format!(
            "the files are as they were, but {}",
            failures.join(", and ")
        );
        return Err(Failure::new(Code::Unavailable, message));
    }
    dialogue.say(match plan.calls.is_empty() {
        true => "The files are as they were. No service was touched, so restart or stop those that use them.",
        false => "The files and the services are as they were.",
    });
    summary.ending = done;
    Ok(())
}

/// The way back, and the copies that keep what others have written since.
fn plan(
    record: &Record,
    options: &Options,
    dialogue: &mut Dialogue,
) -> Outcome<(Plan, Vec<FileChange>)> {
    let (mut plan, mut copies) = (Plan::default(), Vec::new());
    for file in record.files.iter().rev() {
        let now = files::read(&file.path)?;
        if record.is_edited(file, &now) {
            let path = unused_name(&file.path);
            dialogue.warn(format!(
                "{} was edited after setup wrote it. Undoing keeps that version as {}",
                file.path.display(),
                path.display()
            ));
            let (before, after) = (None, now.clone());
            copies.push(FileChange {
                path,
                before,
                after,
            });
        }
        if now != file.before {
            plan.files.push(FileChange {
                path: file.path.clone(),
                before: now,
                after: file.before.clone(),
            });
        }
    }
    let opposite = |call: &Call| Call {
        run: call.undo.clone(),
        undo: call.run.clone(),
    };
    if !options.no_start {
        plan.calls.extend(record.calls.iter().rev().map(opposite));
    }
    Ok((plan, copies))
}

fn unused_name(path: &Path) -> PathBuf {
    let name = |number| {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".edited-{number}"));
        PathBuf::from(name)
    };
    let unused = (1..u32::MAX).map(name).find(|name| !name.exists());
    unused.unwrap_or_else(|| name(0))
}
