//! Finds the time daemons that run on this host, or are configured on it.

use super::{TimeDaemon, chrony, ntpd, ntpd_rs};
use crate::probe::process::{self, Process};
use std::path::Path;

pub const CHRONY_CONFIGS: &[&str] = &["/etc/chrony/chrony.conf", "/etc/chrony.conf"];
const NTPD_CONFIGS: &[&str] = &["/etc/ntpsec/ntp.conf", "/etc/ntp.conf"];
const NTPD_RS_CONFIGS: &[&str] = &["/etc/ntpd-rs/ntp.toml"];

type Inspect = fn(Option<&Process>, &Path) -> TimeDaemon;

/// Those that run come first. A configuration that is named replaces the usual ones.
pub fn find(
    processes: &[Process],
    chrony_config: Option<&Path>,
    ntpd_config: Option<&Path>,
) -> Vec<TimeDaemon> {
    let mut found = Vec::new();
    let mut look = |program, named: Option<&Path>, usual: &[&str], inspect: Inspect| {
        let existing = named.or_else(|| usual.iter().map(Path::new).find(|path| path.exists()));
        let mut running: Vec<_> = process::local(processes, program).collect();
        // A daemon's helper process has its command line.
        running.dedup_by_key(|process| &process.args);
        if running.is_empty() {
            found.extend(existing.map(|path| inspect(None, path)));
        }
        let path = existing.unwrap_or(usual[0].as_ref());
        for process in running {
            found.push(inspect(Some(process), path));
        }
    };
    look("chronyd", chrony_config, CHRONY_CONFIGS, chrony::inspect);
    look("ntpd", ntpd_config, NTPD_CONFIGS, ntpd::inspect);
    look("ntp-daemon", None, NTPD_RS_CONFIGS, ntpd_rs::inspect);
    found.sort_by_key(|daemon| !daemon.is_running);
    found
}
