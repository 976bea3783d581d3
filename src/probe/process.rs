//! Other processes, as /proc shows them.

use super::files::text;
use procfs::process::{self, FDTarget};
use std::fs::metadata;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

#[derive(Clone, Debug, Default)]
pub struct Process {
    pub pid: u32,
    pub name: String,
    /// Without the program's own name.
    pub args: Vec<String>,
    /// It shares our network namespace, unlike a daemon in a container.
    pub is_local: bool,
    /// The device number of its controlling terminal.
    pub terminal: u64,
}

/// A command line as getopt reads it.
#[derive(Debug, Default, PartialEq)]
pub struct CommandLine {
    /// Short and long names without their dashes, each with its value.
    pub options: Vec<(String, String)>,
    pub operands: Vec<String>,
}

/// Every live process but this one, by rising number. One that cannot be read is left out.
pub fn list() -> Vec<Process> {
    // Unlike ns/net, this file can be seen for another user's process.
    let network = |pid: u32| Some(metadata(format!("/proc/{pid}/net/dev")).ok()?.ino());
    let own = process::Process::myself().map_or(0, |own| own.pid.cast_unsigned());
    let read = |found: process::Process| {
        let (pid, stat) = (found.pid.cast_unsigned(), found.stat().ok()?);
        // procfs's own `cmdline` refuses bytes that are not UTF-8, and drops empty arguments.
        let command = text(format!("/proc/{pid}/cmdline"))?;
        let args = command.split_terminator('\0').skip(1).map(String::from);
        (pid != own && !command.is_empty()).then(|| Process {
            pid,
            name: stat.comm,
            args: args.collect(),
            is_local: network(pid) == network(own),
            terminal: stat.tty_nr.cast_unsigned().into(),
        })
    };
    let all = process::all_processes().into_iter().flatten().flatten();
    all.filter_map(read).collect()
}

pub fn local<'a>(processes: &'a [Process], name: &'a str) -> impl Iterator<Item = &'a Process> {
    processes
        .iter()
        .filter(move |process| process.is_local && process.name == name)
}

impl Process {
    fn open(&self) -> procfs::ProcResult<process::Process> {
        process::Process::new(self.pid.cast_signed())
    }

    /// A path from its command line or configuration.
    pub fn resolve(&self, path: &str) -> PathBuf {
        let folder = self.open().and_then(|process| process.cwd());
        folder.unwrap_or_default().join(path)
    }

    /// The systemd service that it belongs to, such as `chrony`.
    pub fn service(&self) -> Option<String> {
        let groups = text(format!("/proc/{}/cgroup", self.pid))?;
        let mut names = groups.lines().filter_map(|line| line.rsplit('/').next());
        names.find_map(|name| Some(name.strip_suffix(".service")?.into()))
    }

    /// The link in /proc to each file under /dev that it has open, and that file's path. `None` if
    /// we may not look. Other files are left out, since one on a network file system could hang.
    pub fn open_devices(&self) -> Option<Vec<(PathBuf, PathBuf)>> {
        let files = self.open().ok()?.fd().ok()?.flatten();
        let devices = files.filter_map(|file| match file.target {
            FDTarget::Path(path) if path.starts_with("/dev") => {
                Some((format!("/proc/{}/fd/{}", self.pid, file.fd).into(), path))
            }
            _ => None,
        });
        Some(devices.collect())
    }

    /// By their inodes. It is empty if we may not look.
    pub fn open_sockets(&self) -> Vec<u64> {
        let files = self
            .open()
            .and_then(|it| it.fd())
            .into_iter()
            .flatten()
            .flatten();
        let sockets = files.filter_map(|file| match file.target {
            FDTarget::Socket(inode) => Some(inode),
            _ => None,
        });
        sockets.collect()
    }

    /// `with_value` lists the short options that take one.
    pub fn command_line(&self, with_value: &str) -> CommandLine {
        let mut line = CommandLine::default();
        let mut words = self.args.iter().map(String::as_str).peekable();
        while let Some(word) = words.next() {
            if let Some(long) = word.strip_prefix("--") {
                let (name, value) = long.split_once('=').unwrap_or_else(|| {
                    let next = words.next_if(|next| !next.starts_with('-'));
                    (long, next.unwrap_or_default())
                });
                line.options.push((name.into(), value.into()));
            } else if let Some(letters) = word.strip_prefix('-') {
                let mut valued = letters.match_indices(|letter| with_value.contains(letter));
                if let Some((at, letter)) = valued.next() {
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
        let mut options = self.options.iter();
        let (_, value) = options.rfind(|(name, _)| names.contains(&name.as_str()))?;
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;
    use std::io::Read;
    use std::os::unix::ffi::OsStrExt;
    use std::process::{Command, Stdio};

    #[test]
    fn odd_arguments_are_listed_and_a_process_may_vanish() {
        let mut child = Command::new("sh")
            .args(["-c", "echo; read line", ""])
            .arg(OsStr::from_bytes(b"caf\xE9"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let all = super::list();
        assert!(all.iter().all(|found| found.pid != std::process::id()));
        let found = all.iter().find(|found| found.pid == child.id()).unwrap();
        assert_eq!((found.name.as_str(), found.is_local), ("sh", true));
        assert_eq!(found.args[2..], ["", "caf\u{FFFD}"]);
        assert_eq!(found.open_devices().unwrap()[0].1.as_os_str(), "/dev/null");

        child.wait().unwrap();
        assert_eq!(found.open_devices(), None);
        assert_eq!(found.resolve("a.conf").as_os_str(), "a.conf");
    }
}
