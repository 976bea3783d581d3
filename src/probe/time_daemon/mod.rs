//! The host's time daemons: what each is configured to read, and what it makes of it.

pub mod chrony;
pub mod ntpd;
pub mod ntpd_rs;

use super::process::{self, Process};
use crate::doctor::Options;
use std::path::{Path, PathBuf};

/// Ends a loop of included files.
const MOST_FILES: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Chronyd,
    Ntpd,
    NtpdRs,
}

#[derive(Debug)]
pub struct TimeDaemon {
    pub kind: Kind,
    pub is_running: bool,
    pub config: Config,
    /// What it says of its sources, or why it could not be asked.
    pub sources: Result<Vec<Source>, String>,
}

#[derive(Debug, Default)]
pub struct Config {
    pub path: PathBuf,
    pub refclocks: Vec<Refclock>,
    /// How many sources must agree, where that is more than one.
    pub quorum: Option<u32>,
    /// Why part of it could not be read.
    pub unread: Option<String>,
    files: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    Sock(PathBuf),
    Shm(u8),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Refclock {
    pub input: Input,
    /// What the daemon calls it among its sources.
    pub name: String,
    /// What the daemon's clients see as its reference.
    pub refid: String,
    /// A fixed correction, in seconds.
    pub offset: f64,
    pub noselect: bool,
    /// The file and the line.
    pub origin: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub name: String,
    pub standing: Standing,
    /// It had samples at one of the last eight polls.
    pub is_reached: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Selected,
    Acceptable,
    Falseticker,
    Unusable,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Chronyd => "chronyd",
            Self::Ntpd => "ntpd",
            Self::NtpdRs => "ntpd-rs",
        }
    }

    fn usual_configs(self) -> &'static [&'static str] {
        match self {
            Self::Chronyd => &["/etc/chrony/chrony.conf", "/etc/chrony.conf"],
            Self::Ntpd => &["/etc/ntpsec/ntp.conf", "/etc/ntp.conf"],
            Self::NtpdRs => &["/etc/ntpd-rs/ntp.toml"],
        }
    }
}

/// Those that run, and then those that are only configured.
pub fn find(processes: &[Process], options: &Options) -> Vec<TimeDaemon> {
    type Inspect = fn(Option<&Process>, &Path) -> TimeDaemon;
    let kinds: [(Kind, &str, Option<&PathBuf>, Inspect); 3] = [
        (
            Kind::Chronyd,
            "chronyd",
            options.chrony_config.as_ref(),
            chrony::inspect,
        ),
        (
            Kind::Ntpd,
            "ntpd",
            options.ntpd_config.as_ref(),
            ntpd::inspect,
        ),
        (Kind::NtpdRs, "ntp-daemon", None, ntpd_rs::inspect),
    ];
    let mut found = Vec::new();
    for (kind, program, named, inspect) in kinds {
        let usual = kind.usual_configs();
        let existing = named
            .map(PathBuf::as_path)
            .or_else(|| usual.iter().map(Path::new).find(|path| path.exists()));
        let mut running: Vec<_> = process::local(processes, program).collect();
        // A daemon's helper process has its command line.
        running.dedup_by_key(|process| &process.args);
        if running.is_empty() {
            found.extend(existing.map(|path| inspect(None, path)));
        }
        let path = existing.unwrap_or(usual[0].as_ref());
        found.extend(
            running
                .into_iter()
                .map(|process| inspect(Some(process), path)),
        );
    }
    found.sort_by_key(|daemon| !daemon.is_running);
    found
}

impl TimeDaemon {
    fn new(
        kind: Kind,
        process: Option<&Process>,
        config: Config,
        ask: impl FnOnce() -> Result<Vec<Source>, String>,
    ) -> Self {
        // One that reads no reference clock is not worth a question.
        let is_asked = process.is_some() && !config.refclocks.is_empty();
        let sources = if is_asked { ask() } else { Ok(Vec::new()) };
        Self {
            kind,
            is_running: process.is_some(),
            config,
            sources,
        }
    }
}

impl Config {
    fn new(path: PathBuf) -> Self {
        Self {
            path,
            ..Self::default()
        }
    }

    fn text_of(&mut self, file: &Path) -> String {
        self.files += 1;
        let text = if self.files > MOST_FILES {
            Err("files include each other without end".to_owned())
        } else {
            super::read_file(file)
        };
        text.map_err(|cause| {
            self.unread
                .get_or_insert(format!("cannot read {}: {cause}", file.display()))
        })
        .unwrap_or_default()
    }

    /// Each line of a file, after where it stands.
    fn lines_of(&mut self, file: &Path) -> Vec<(String, String)> {
        let text = self.text_of(file);
        (1..)
            .zip(text.lines())
            .map(|(number, line)| (format!("{}:{number}", file.display()), line.into()))
            .collect()
    }
}

/// The `*.conf` files of these folders by name. The first folder's hides a later one's namesake.
fn conf_files<'a>(folders: impl DoubleEndedIterator<Item = &'a Path>) -> Vec<PathBuf> {
    let files = folders
        .rev()
        .flat_map(process::entries)
        .map(|entry| (entry.file_name(), entry.path()));
    let by_name: std::collections::BTreeMap<_, _> = files.collect();
    by_name
        .into_values()
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "conf")
        })
        .collect()
}

/// The word after an option's name.
fn value_of<'a>(words: &[&'a str], option: &str) -> Option<&'a str> {
    words
        .windows(2)
        .find(|pair| pair[0].eq_ignore_ascii_case(option))
        .map(|pair| pair[1])
}
