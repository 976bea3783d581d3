//! Other processes, as /proc shows them.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct Process {
    pub pid: u32,
    pub name: String,
    /// Without the program's own name.
    pub args: Vec<String>,
    /// It shares our network namespace, unlike a daemon in a container.
    pub is_local: bool,
}

/// A command line as getopt reads it.
#[derive(Debug, Default, PartialEq)]
pub struct CommandLine {
    /// Short and long names without their dashes, each with its value.
    pub options: Vec<(String, String)>,
    pub operands: Vec<String>,
}

/// Every live process but this one, by rising number.
pub fn list() -> Vec<Process> {
    // Unlike ns/net, this file can be seen for another user's process.
    let network = |folder: &Path| {
        folder
            .join("net/dev")
            .metadata()
            .ok()
            .map(|file| file.ino())
    };
    let ours = network(Path::new("/proc/self"));
    let read = |entry: fs::DirEntry| {
        let pid = entry
            .file_name()
            .to_str()?
            .parse()
            .ok()
            .filter(|&pid| pid != std::process::id())?;
        let command = text(&entry.path().join("cmdline")).filter(|command| !command.is_empty())?;
        Some(Process {
            pid,
            name: text(&entry.path().join("comm"))?.trim_end().into(),
            args: command
                .split_terminator('\0')
                .skip(1)
                .map(String::from)
                .collect(),
            is_local: network(&entry.path()) == ours,
        })
    };
    entries("/proc").filter_map(read).collect()
}

pub fn local<'a>(processes: &'a [Process], name: &'a str) -> impl Iterator<Item = &'a Process> {
    processes
        .iter()
        .filter(move |process| process.is_local && process.name == name)
}

/// A file of /proc, /sys or /run, which may vanish at any time.
pub fn text(path: &Path) -> Option<String> {
    fs::read(path)
        .ok()
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
}

pub fn entries(folder: impl AsRef<Path>) -> impl Iterator<Item = fs::DirEntry> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}

impl Process {
    fn file(&self, name: &str) -> PathBuf {
        format!("/proc/{}/{name}", self.pid).into()
    }

    /// A path from its command line or configuration.
    pub fn resolve(&self, path: &str) -> PathBuf {
        fs::read_link(self.file("cwd"))
            .unwrap_or_default()
            .join(path)
    }

    /// Where each descriptor is shown, and what it names. `None` if we may not look.
    pub fn open_files(&self) -> Option<Vec<(PathBuf, PathBuf)>> {
        let links = fs::read_dir(self.file("fd"))
            .ok()?
            .flatten()
            .map(|entry| entry.path());
        Some(
            links
                .filter_map(|link| fs::read_link(&link).ok().map(|target| (link, target)))
                .collect(),
        )
    }

    /// The device number of its controlling terminal.
    pub fn terminal(&self) -> Option<u64> {
        let stat = text(&self.file("stat"))?;
        stat.rsplit_once(')')?
            .1
            .split_whitespace()
            .nth(4)?
            .parse()
            .ok()
    }

    /// `with_value` lists the short options that take one.
    pub fn command_line(&self, with_value: &str) -> CommandLine {
        let mut line = CommandLine::default();
        let mut words = self.args.iter().map(String::as_str).peekable();
        while let Some(word) = words.next() {
            if let Some(long) = word.strip_prefix("--") {
                let (name, value) = long.split_once('=').unwrap_or_else(|| {
                    (
                        long,
                        words
                            .next_if(|next| !next.starts_with('-'))
                            .unwrap_or_default(),
                    )
                });
                line.options.push((name.into(), value.into()));
            } else if let Some(letters) = word.strip_prefix('-') {
                if let Some((at, letter)) = letters
                    .match_indices(|letter| with_value.contains(letter))
                    .next()
                {
                    let attached =
                        Some(&letters[at + letter.len()..]).filter(|value| !value.is_empty());
                    let value = attached.or_else(|| words.next()).unwrap_or_default();
                    line.options.push((letter.into(), value.into()));
                }
            } else {
                line.operands.push(word.into());
            }
        }
        line
    }
}

impl CommandLine {
    /// The last value given under any of these names.
    pub fn value(&self, names: &[&str]) -> Option<&str> {
        let found = self
            .options
            .iter()
            .rfind(|(name, _)| names.contains(&name.as_str()));
        found.map(|(_, value)| value.as_str())
    }
}
