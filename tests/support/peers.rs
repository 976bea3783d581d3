//! Real time daemons that measure their sources and, outside the guest, steer nothing.

use std::fs;
use std::process::Command;

use super::guest::Guest;
use super::process::Process;
use super::sandbox::Sandbox;
use super::{rig, wait_for, wait_until};

/// Waits until `column` of `file` has held `count` numbers, and returns them all.
#[track_caller]
fn wait_for_column(file: &str, column: usize, count: usize) -> Vec<f64> {
    wait_for(&format!("{count} samples in {file}"), || {
        let text = fs::read_to_string(file).ok()?;
        let numbers: Vec<f64> = text
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'))
            .filter_map(|line| line.split_whitespace().nth(column)?.parse().ok())
            .collect();
        (numbers.len() >= count).then_some(numbers)
    })
}

pub struct Chronyd {
    pub process: Process,
    log: String,
}

impl Chronyd {
    /// Starts it, with an empty log, on a reference clock such as `SOCK /path` or `SHM 1`.
    pub fn start(sandbox: &Sandbox, refclock: &str) -> Self {
        Self::start_as(sandbox, &mut sandbox.peer("chronyd"), refclock)
    }

    /// The same, for another build of chronyd than the rig's.
    pub fn start_as(sandbox: &Sandbox, command: &mut Command, refclock: &str) -> Self {
        Self::spawn(sandbox, command.arg("-x"), refclock, "")
    }

    /// The same, with more `directives` and in control of the guest's clock.
    pub fn steering(guest: &Guest, refclock: &str, directives: &str) -> Self {
        let mut command = guest.unconfined(rig("bin/chronyd"));
        Self::spawn(guest, &mut command, refclock, directives)
    }

    fn spawn(sandbox: &Sandbox, command: &mut Command, refclock: &str, directives: &str) -> Self {
        let (folder, log) = (sandbox.path(""), sandbox.path("refclocks.log"));
        let _ = fs::remove_file(&log);
        let config = sandbox.write(
            "chrony.conf",
            format!(
                "refclock {refclock} refid GT87 poll 0 filter 1\n\
                 port 0\ncmdport 0\npidfile {folder}chronyd.pid\n\
                 logdir {folder}\nlog refclocks\nlogbanner 0\n{directives}\n"
            ),
        );
        let process = sandbox.spawn(command.args(["-d", "-u", "root", "-f", &config]));
        Self { process, log }
    }

    #[track_caller]
    pub fn wait_until_selected(&self) {
        self.process.wait_for_line("Selected source GT87");
    }

    /// The raw offsets of at least `count` accepted samples, in seconds, to seven digits.
    #[track_caller]
    pub fn offsets(&self, count: usize) -> Vec<f64> {
        wait_for_column(&self.log, 6, count)
    }
}

/// NTPsec's ntpd.
pub struct Ntpd {
    pub process: Process,
    stats: String,
}

impl Ntpd {
    pub fn start(sandbox: &Sandbox, shm_unit: u8) -> Self {
        let folder = sandbox.path("");
        let config = sandbox.write(
            "ntp.conf",
            format!(
                "refclock shm unit {shm_unit} refid GT87 minpoll 1 maxpoll 1\n\
                 disable ntp\ndisable kernel\n\
                 statsdir {folder}\nfilegen peerstats file peerstats type none enable\n"
            ),
        );
        let process = sandbox.spawn(sandbox.peer("ntpd").args(["-n", "-c", &config]));
        let stats = sandbox.path("peerstats");
        Self { process, stats }
    }

    #[track_caller]
    pub fn wait_until_selected(&self) {
        // The fourth column is the peer's status word, whose second digit is 6 for the chosen one.
        wait_until("ntpd to select us", || {
            let stats = fs::read_to_string(&self.stats).unwrap_or_default();
            let mut words = stats.lines().filter_map(|line| line.split(' ').nth(3));
            words.any(|word| word.get(1..2) == Some("6"))
        });
    }

    /// The offsets of at least `count` polls, in seconds, to the nanosecond.
    #[track_caller]
    pub fn offsets(&self, count: usize) -> Vec<f64> {
        wait_for_column(&self.stats, 4, count)
    }
}
