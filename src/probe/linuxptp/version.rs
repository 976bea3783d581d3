//! Which version of linuxptp a program belongs to.

use crate::probe::process::Process;
use std::fmt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// Major and minor: no later part has changed anything that matters here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u32, pub u32);

impl Version {
    /// Asks the file that is running, or else the one that is installed.
    pub(super) fn of(program: &str, running: Option<&Process>) -> Option<Self> {
        // An ordinary user's PATH has no sbin.
        let installed =
            ["", "/usr/local/sbin", "/usr/sbin"].map(|at| PathBuf::from(at).join(program));
        let own = running.and_then(|process| trusted_file(process, program));
        own.into_iter().chain(installed).find_map(|file| {
            let output = Command::new(file).arg("-v").stdin(Stdio::null()).output();
            Self::parse(&String::from_utf8_lossy(&output.ok()?.stdout))
        })
    }

    /// `3.1.1`, `4.4`, or `4.4-00021-g1234abc` from git.
    pub fn parse(text: &str) -> Option<Self> {
        let mut parts = text.trim().split(['.', '-', '+', '~']).map(str::parse);
        Some(Self(parts.next()?.ok()?, parts.next()?.ok()?))
    }
}

/// Any user can give a process that name, so only a file that root chose to run may be run again.
fn trusted_file(process: &Process, program: &str) -> Option<PathBuf> {
    let process = procfs::process::Process::new(process.pid.cast_signed()).ok()?;
    let (status, file) = (process.status().ok()?, process.exe().ok()?);
    (status.ruid == 0 && status.euid == 0 && file.ends_with(program)).then_some(file)
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.0, self.1)
    }
}
