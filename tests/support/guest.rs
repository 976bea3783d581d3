//! Tests that run on a real kernel, under `tests/rig/guest`.

use std::env;
use std::ffi::OsStr;
use std::fs;
use std::ops::Deref;
use std::path::Path;
use std::process::Command;

use super::process::Process;
use super::sandbox::Sandbox;
use super::{binary, project};

const MODULE: &str = "/sys/module/gt87_test";

/// Runs `tests/guest/{script}` in a guest of its own, and returns its output if it succeeds.
#[track_caller]
pub fn scenario(script: &str, args: &[&str]) -> String {
    super::assert_marked_as_ignored();
    let output = Command::new("setpriv")
        .args(["--pdeathsig=KILL", "tests/rig/guest"])
        .arg(format!("tests/guest/{script}"))
        .args(args)
        .current_dir(project())
        .env("GT87_BIN", binary())
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    println!("{text}{}", String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success(), "{script}: {}", output.status);
    text
}

/// Boots a guest and starts the calling test, named `test`, again in there, where it runs `body`.
#[track_caller]
pub fn run(test: &str, body: impl FnOnce(&Guest)) {
    run_with("one-test", test, body);
}

/// As [`run`], but with none of the host's files: only the binary under test can be started.
#[track_caller]
pub fn run_in_memory(test: &str, body: impl FnOnce(&Guest)) {
    run_with("one-test-in-memory", test, body);
}

#[track_caller]
fn run_with(script: &str, test: &str, body: impl FnOnce(&Guest)) {
    let proof = format!("{test} ran in the guest");
    if Path::new(MODULE).exists() {
        body(&Guest(Sandbox::showing_the_clocks_state()));
        println!("{proof}");
    } else {
        let program = env::current_exe().unwrap();
        let output = scenario(script, &[program.to_str().unwrap(), test]);
        assert!(output.contains(&proof), "no test is named {test}");
    }
}

/// A sandbox inside the guest, and what is safe only there.
pub struct Guest(Sandbox);

impl Deref for Guest {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Guest {
    /// A program that may set the guest's clock.
    pub fn unconfined(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new("env");
        command.arg("--").arg(program);
        command
    }

    /// Sets the guest's clock to anything that `date` reads, such as `+0.4 seconds`.
    pub fn set_clock(&self, time: &str) {
        let date = self.unconfined("date").args(["-us", time]).output();
        assert!(date.unwrap().status.success(), "cannot set the clock");
    }

    /// Suspends the guest to RAM until its RTC wakes it, `seconds` later.
    /// Only a test under [`run_in_memory`] survives that.
    pub fn suspend(&self, seconds: u32) {
        fs::write("/sys/power/mem_sleep", "deep").unwrap();
        fs::write("/sys/class/rtc/rtc0/wakealarm", format!("+{seconds}")).unwrap();
        fs::write("/sys/power/state", "mem").unwrap();
    }

    /// Sets a parameter of `tests/rig/module/gt87_test.c`.
    pub fn set_module(&self, parameter: &str, value: &str) {
        fs::write(format!("{MODULE}/parameters/{parameter}"), value).unwrap();
    }

    /// A simulator wired to the kernel, whose true time ignores what is done to the guest's clock.
    pub fn wired_simulator(&self, args: &[&str]) -> Process {
        self.simulator(&[&["--pps-out", "/dev/gt87-pulse", "--free-running"], args].concat())
    }

    /// The daemon with nothing preloaded; `args` names its pulse source.
    pub fn bare_daemon(&self, args: &[&str]) -> Process {
        let (tty, state) = (self.tty(), self.path("state"));
        let mut command = self.command(binary());
        command.args(["run", "--device", &tty, "--state-dir", &state]);
        self.spawn(command.args(["--not-before", "2020-01-01"]).args(args))
    }
}
