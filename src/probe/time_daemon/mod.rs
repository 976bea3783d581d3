//! The host's time daemons: what each is configured to read, and what it makes of it.

pub mod chrony;
mod find;
pub mod ntpd;
pub mod ntpd_rs;

pub use find::{CHRONY_CONFIGS, find};

use super::files::{entries, read_config};
use super::process::Process;
use crate::config::ServerName;
use crate::output::layout::Program;
use std::collections::BTreeMap;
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
    /// `None` if its file is not found, or does not show the width of its `time_t`.
    pub program: Option<Program>,
    pub config: Config,
    /// What it says of its sources, or why it could not be asked.
    pub sources: Result<Vec<Source>, String>,
}

#[derive(Debug, Default)]
pub struct Config {
    pub path: PathBuf,
    pub refclocks: Vec<Refclock>,
    /// The PTP clocks that it reads, each with the file and the line.
    pub phcs: Vec<(String, String)>,
    /// The file and the line of each pulse of chronyd that takes its second from another source.
    pub locked_pulses: Vec<String>,
    /// How many sources must agree, where that is more than one.
    pub quorum: Option<u32>,
    /// The NTP servers and pools that it asks.
    pub servers: Vec<ServerName>,
    /// A folder from which it reads every `*.conf`.
    pub drop_in_folder: Option<PathBuf>,
    /// The file and the line of each `allow` and `deny` of chronyd.
    pub access_rules: Vec<String>,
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
    pub prefer: bool,
    /// chronyd is told to ignore the second that a sample names.
    pub as_pulse: bool,
    /// The file and the line.
    pub origin: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub name: String,
    pub selection: Selection,
    /// It had samples at one of the last eight polls.
    pub is_reached: bool,
    /// chronyd's letter for why it is or is not selected, as in `chronyc selectdata`.
    pub state: Option<char>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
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
        let running = process.and_then(|process| Program::of_process(process.pid));
        let file_name = match kind {
            Kind::NtpdRs => "ntp-daemon",
            _ => kind.name(),
        };
        Self {
            kind,
            program: running.or_else(|| Program::installed(file_name)),
            is_running: process.is_some(),
            config,
            sources,
        }
    }
}

impl Config {
    /// Its path is the one that the process was given under one of `options`, or else `usual`.
    /// `with_value` lists the program's short options that take a value.
    fn of(process: Option<&Process>, with_value: &str, options: &[&str], usual: &Path) -> Self {
        let named = process.and_then(|process| {
            let line = process.command_line(with_value);
            Some(process.resolve(line.value(options)?))
        });
        Self {
            path: named.unwrap_or_else(|| usual.into()),
            ..Self::default()
        }
    }

    fn add_server(&mut self, name: &str, port: Option<&str>) {
        let Ok(mut server) = name.parse::<ServerName>() else {
            return;
        };
        server.port = (port.and_then(|port| port.parse().ok())).unwrap_or(server.port);
        if !self.servers.iter().any(|known| known.is_same(&server)) {
            self.servers.push(server);
        }
    }

    /// The first that lasts, and that is the operator's to change.
    fn add_drop_in_folder(&mut self, folder: &Path) {
        let elsewhere = ["/run", "/var/run", "/usr/lib", "/usr/share", "/lib"];
        if folder.is_absolute() && !elsewhere.iter().any(|place| folder.starts_with(place)) {
            self.drop_in_folder.get_or_insert(folder.into());
        }
    }

    fn text_of(&mut self, file: &Path) -> String {
        self.files += 1;
        let endless = "files include each other without end";
        let text = match self.files {
            ..=MOST_FILES => read_config(file),
            _ => Err(format!("cannot read {}: {endless}", file.display())),
        };
        let text = text.map_err(|problem| self.unread.get_or_insert(problem));
        text.unwrap_or_default()
    }

    /// Each line of a file, preceded by the file's name and the line's number.
    fn lines_of(&mut self, file: &Path) -> Vec<(String, String)> {
        let text = self.text_of(file);
        (1..)
            .zip(text.lines())
            .map(|(number, line)| (format!("{}:{number}", file.display()), line.into()))
            .collect()
    }
}

/// The `*.conf` files of these folders by name. Of two with one name, the first folder's counts.
fn conf_files(folders: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    files_ending(folders, "conf")
}

fn files_ending(folders: &[impl AsRef<Path>], extension: &str) -> Vec<PathBuf> {
    let files = folders.iter().rev().flat_map(entries);
    let by_name: BTreeMap<_, _> = files
        .filter(|path| path.extension() == Some(extension.as_ref()))
        .map(|path| (path.file_name().map(PathBuf::from), path))
        .collect();
    by_name.into_values().collect()
}

/// The word after an option's name.
fn value_of<'a>(words: &[&'a str], option: &str) -> Option<&'a str> {
    words
        .windows(2)
        .find(|pair| pair[0].eq_ignore_ascii_case(option))
        .map(|pair| pair[1])
}
