//! The file for a bug report. It is a trace whose comments hold the rest, so `gt87 replay` reads it.

use super::diagnose::measured_labels;
use super::finding::Diagnosis;
use crate::base::disk;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::note;
use crate::base::text::printable;
use crate::probe::{Facts, versions};
use crate::report::privacy;
use crate::ui::summary;
use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const TITLE: &str = "# A report by `gt87 doctor --report`.";

pub struct ReportFile {
    path: PathBuf,
    draft: NamedTempFile,
}

impl ReportFile {
    /// Fails before anything is examined. Only an earlier report is replaced.
    pub fn begin(path: &Path) -> Outcome<Self> {
        let mut start = [0; TITLE.len()];
        let mut is_report = || {
            let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
            read.is_ok() && start == TITLE.as_bytes()
        };
        if (path.symlink_metadata()).is_ok_and(|found| !found.is_file() || !is_report()) {
            let message = format!(
                "{} exists and is not an earlier report. Name another file",
                path.display()
            );
            return Err(Failure::new(Code::CantCreate, message));
        }
        let draft = std::path::absolute(path)
            .and_then(|path| NamedTempFile::new_in(path.parent().unwrap_or(&path)));
        Ok(Self {
            draft: draft.map_err(|error| unwritable(path, &error.kind().into()))?,
            path: path.into(),
        })
    }

    pub fn finish(mut self, facts: &Facts, diagnosis: &Diagnosis) -> Outcome {
        (self.draft.write_all(text(facts, diagnosis).as_bytes()))
            .and_then(|()| fs::set_permissions(&self.draft, Permissions::from_mode(0o644)))
            .and_then(|()| Ok(self.draft.persist(&self.path)?))
            .map_err(|error| unwritable(&self.path, &error))?;
        note(&format!(
            "Wrote {}. It leaves out the antenna's position, but names this host's paths and the servers that were asked.",
            self.path.display()
        ));
        if let Err(why) = facts.trace {
            note(&format!("It has no trace: {why}."));
        }
        if facts.servers.is_empty() {
            note(
                "It does not say which pulse the receiver names. To measure that, add --ntp-server NAME.",
            );
        }
        Ok(())
    }
}

fn unwritable(path: &Path, error: &io::Error) -> Failure {
    let cause = disk::explain(error, "Name another file");
    let message = format!("cannot write the report {}: {cause}", path.display());
    Failure::new(Code::CantCreate, message)
}

fn text(facts: &Facts, diagnosis: &Diagnosis) -> String {
    let rows = (facts.report().into_iter())
        .flat_map(|report| {
            [summary::headline(report)]
                .into_iter()
                .chain(summary::timing(report))
        })
        .map(|row| (row.label, row.text));
    let described = |(name, value): (&str, String)| format!("{name:10}{value}");
    let mut lines = Vec::from_iter(subject(facts).into_iter().map(described));
    lines.push(String::new());
    lines.extend(rows.map(|row| described(row).trim_start().into()));
    lines.push(String::new());
    lines.extend(diagnosis.to_string().lines().map(String::from));
    lines.extend(
        facts
            .trace
            .as_ref()
            .err()
            .map(|why| format!("There is no trace: {why}.")),
    );

    let mut text = format!("{TITLE} The antenna's position is left out.\n#\n");
    for line in lines {
        text += format!("# {}", privacy::blanked(&printable(&line))).trim_end();
        text.push('\n');
    }
    text + "\n" + facts.trace.as_deref().unwrap_or_default()
}

fn subject(facts: &Facts) -> [(&'static str, String); 9] {
    let report = facts.report();
    let known = |text: Option<String>| text.unwrap_or_else(|| "not known".into());
    let model = report.and_then(|it| it.receiver.model.as_ref());
    let daemon = report.filter(|_| facts.has_daemon());
    let measured = measured_labels(facts)
        .map(|(server, labels)| format!("measured as {} against {}", labels.name(), server.name));
    let measured = Some(measured.collect::<Vec<_>>().join("; ")).filter(|it| !it.is_empty());
    let set = facts.settings.guards.labels().name();
    [
        (
            "gt87",
            format!(
                "{} on {}",
                env!("CARGO_PKG_VERSION"),
                std::env::consts::ARCH
            ),
        ),
        (
            "daemon",
            daemon.map_or("not running".into(), |it| it.version.clone()),
        ),
        ("kernel", known(versions::kernel())),
        ("system", known(versions::system())),
        (
            "peers",
            known(Some(versions::peers().join("; ")).filter(|it| !it.is_empty())),
        ),
        (
            "model",
            known(model.map(|it| format!("{}, by {}", it.name, it.basis))),
        ),
        (
            "its name",
            known(report.and_then(|it| it.setup.model.clone())),
        ),
        (
            "firmware",
            known(report.and_then(|it| it.setup.firmware.clone())),
        ),
        (
            "labels",
            format!(
                "{}; the setting is {set}",
                measured.as_deref().unwrap_or("not measured")
            ),
        ),
    ]
}
