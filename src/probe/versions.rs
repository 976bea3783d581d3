//! The versions of what gt87 works with, for a bug report.

use super::files;
use std::path::Path;
use std::process::{Command, Stdio};

const PEERS: [(&str, &str); 4] = [
    ("chronyd", "--version"),
    ("ntpd", "--version"),
    ("ntp-daemon", "--version"),
    ("ptp4l", "-v"),
];

pub fn kernel() -> Option<String> {
    Some(files::text("/proc/sys/kernel/osrelease")?.trim().into())
}

pub fn system() -> Option<String> {
    let text = files::text("/etc/os-release")?;
    let name = text
        .lines()
        .find_map(|it| it.strip_prefix("PRETTY_NAME="))?;
    Some(name.trim_matches('"').into())
}

/// Those that are installed, each with its name.
pub fn peers() -> Vec<String> {
    let version = |(program, flag)| {
        // An ordinary user's PATH has no sbin.
        let files = ["", "/usr/local/sbin", "/usr/sbin"].map(|at| Path::new(at).join(program));
        let ask = |file| {
            Command::new(file)
                .arg(flag)
                .stdin(Stdio::null())
                .output()
                .ok()
        };
        let output = files.into_iter().find_map(ask)?;
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        let is_version =
            |word: &&str| word.contains('.') && word.contains(|it: char| it.is_ascii_digit());
        Some(format!(
            "{program} {}",
            text.split_whitespace().find(is_version)?
        ))
    };
    PEERS.into_iter().filter_map(version).collect()
}
