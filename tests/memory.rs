//! Memory over long inputs, in kilobytes of peak resident size.

mod support;

use std::fs;
use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use support::binary;

/// `None` once it has ended.
fn peak(child: &Child) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    peak.trim_end_matches("kB").trim().parse().ok()
}

/// Pipes `start`, 1024 times `megabyte`, and `end` into a subcommand. Returns its last words.
fn stays_flat(subcommand: &str, start: &str, megabyte: &[u8], end: &str) -> String {
    let mut child = Command::new(binary())
        .args([subcommand, "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    input
        .write_all(&[start.as_bytes(), megabyte].concat())
        .unwrap();
    let early = peak(&child).unwrap();
    for _ in 1..1024 {
        input.write_all(megabyte).unwrap();
    }
    let late = peak(&child).unwrap();
    input.write_all(end.as_bytes()).unwrap();
    drop(input);
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!(late < early + 1024, "grew from {early} to {late} kB");
    String::from_utf8(output.stderr).unwrap()
}

/// After a gigabyte of these 8 KiB, both commands must still understand what follows.
fn goes_through_in_constant_memory(piece: &[u8]) {
    let zda = "\n$GPZDA,014811.000,13,09,2013,+00,00*7B";
    let tally = stays_flat("decode", "$GPZDA,", &piece.repeat(128), zda);
    assert!(tally.contains(": 1 sentence, "), "{tally}");

    // As reads from the serial port, so through the daemon's own framer and engine.
    let clocks = "90.000000000 1811807990.000250000 0.000000000";
    let read = |data: &str| format!("{clocks} bytes 0.000000000 {data}\n");
    let start = format!(
        "gt87-trace 1\n{clocks} port-opened 38400\n{}",
        read("$GPZDA,")
    );
    let megabyte = read(&piece.escape_ascii().to_string().replace(' ', "\\x20")).repeat(128);
    let (_, healthy) = include_str!("data/manual-timing.trace")
        .split_once("port-opened 38400\n")
        .unwrap();
    let tally = stays_flat("replay", &start, megabyte.as_bytes(), healthy);
    assert!(!tally.starts_with("0 seconds served"), "{tally}");
}

#[test]
#[ignore = "needs tests/run: the release build, to be fast enough"]
fn a_gigabyte_without_a_line_end() {
    goes_through_in_constant_memory(&[b'7'; 8192]);
}

#[test]
#[ignore = "needs tests/run: the release build, to be fast enough"]
fn a_gigabyte_of_noise() {
    let mut noise = [0; 8192];
    fastrand::Rng::with_seed(87).fill(&mut noise);
    goes_through_in_constant_memory(&noise);
}

#[test]
#[ignore = "needs tests/run: the release build, to be fast enough"]
fn ten_simulated_days_take_no_more_than_one() {
    let [one, ten] = ["1", "10"].map(|days| {
        let mut child = Command::new(binary())
            .args(["selftest", "--jobs=1", "--days", days])
            .arg(format!("--run-length={days}days"))
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let peaks = std::iter::from_fn(|| peak(&child));
        let last = peaks
            .inspect(|_| thread::sleep(Duration::from_millis(10)))
            .last();
        assert!(child.wait().unwrap().success());
        last.unwrap()
    });
    assert!(ten < one + 512, "grew from {one} to {ten} kB");
}
