//! What differs between distributions: security policies, and the release of ntpd-rs.

pub mod apparmor;
pub mod selinux;

use super::process::Process;
use super::time_daemon::{Kind, TimeDaemon};
use std::process::{Command, Stdio};

#[derive(Debug, Default)]
pub struct Distribution {
    /// `None` unless AppArmor enforces one.
    pub chrony_profile: Option<apparmor::Profile>,
    /// `None` unless it is enforcing.
    pub selinux: Option<selinux::Selinux>,
    pub ntpd_rs_version: Option<String>,
}

pub fn inspect(
    processes: &[Process],
    time_daemons: &[TimeDaemon],
    daemon: Option<u32>,
) -> Distribution {
    let has = |kind| time_daemons.iter().any(|daemon| daemon.kind == kind);
    Distribution {
        chrony_profile: has(Kind::Chronyd).then(apparmor::chronyd).flatten(),
        selinux: selinux::inspect(processes, daemon),
        ntpd_rs_version: has(Kind::NtpdRs).then(ntpd_rs_version).flatten(),
    }
}

/// The program on PATH, and not the running one: any user can start something of that name.
fn ntpd_rs_version() -> Option<String> {
    let mut command = Command::new("ntp-daemon");
    let output = command
        .arg("--version")
        .stdin(Stdio::null())
        .output()
        .ok()?;
    let text = [output.stderr, output.stdout].concat();
    let text = String::from_utf8_lossy(&text);
    let line = text.lines().find_map(|it| it.strip_prefix("ntp-daemon "))?;
    line.split_whitespace().next().map(String::from)
}
