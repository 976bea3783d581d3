//! How much memory a program takes, in kilobytes.

use std::fs;
use std::io::Write;
use std::process::{Child, Command};

use super::wait_for;

/// `None` once it has ended.
fn peak(child: &Child) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    peak.trim_end_matches("kB").trim().parse().ok()
}

/// As last seen before the program ended, which it must do with success.
#[track_caller]
pub fn peak_of_whole_run(command: &mut Command) -> u64 {
    let mut child = command.spawn().unwrap();
    let mut latest = wait_for("the program to start", || peak(&child));
    while let Some(now) = peak(&child) {
        latest = now;
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(child.wait().unwrap().success());
    latest
}

/// Writes `megabyte` 1024 times, and compares the peaks after the first and the last.
#[track_caller]
pub fn assert_flat_over_a_gigabyte(child: &Child, input: &mut impl Write, megabyte: &[u8]) {
    input.write_all(megabyte).unwrap();
    let early = peak(child).unwrap();
    for _ in 1..1024 {
        input.write_all(megabyte).unwrap();
    }
    let late = peak(child).unwrap();
    assert!(late < early + 1024, "grew from {early} to {late} kB");
}
