//! `gt87 demo`, as a new user runs it.

mod support;

use nix::sys::signal::Signal;
use std::fs;
use std::time::{SystemTime, UNIX_EPOCH};
use support::process::Process;
use support::sandbox::Sandbox;

/// Unprivileged, with a temporary directory of its own.
fn demo(sandbox: &Sandbox, args: &[&str]) -> Process {
    sandbox.shell("mkdir -m 777 tmp");
    let mut command = sandbox.gt87_unprivileged();
    command
        .env_remove("LD_PRELOAD")
        .env("TMPDIR", sandbox.path("tmp"));
    sandbox.spawn(command.arg("demo").args(args))
}

fn assert_ends_cleanly(sandbox: &Sandbox, demo: &mut Process) {
    assert!(demo.wait().success());
    assert!(demo.log().contains("refclock SOCK /run/chrony.gt87.sock"));
    assert_eq!(fs::read_dir(sandbox.path("tmp")).unwrap().count(), 0);
}

/// The first word of each second's line, without repeats.
fn story(demo: &Process) -> Vec<String> {
    let log = demo.log();
    let lines = log.lines().filter_map(|line| line.strip_prefix("  "));
    let mut words: Vec<_> = lines.filter_map(|line| line.split(' ').next()).collect();
    // Each stage of the cold start is so short that a busy host can miss one.
    for word in &mut words {
        if ["no-time", "leap-unconfirmed"].contains(word) {
            *word = "cold";
        }
    }
    words.retain(|word| ["cold", "label-jump", "sample"].contains(word));
    words.dedup();
    words.into_iter().map(String::from).collect()
}

#[test]
fn eight_seconds_show_a_cold_start_and_samples_of_the_present() {
    let sandbox = Sandbox::new();
    let began = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs();
    let mut demo = demo(&sandbox, &["--seconds", "8"]);
    assert_ends_cleanly(&sandbox, &mut demo);
    assert_eq!(story(&demo), ["cold", "sample"]);

    let samples = demo.lines_with("  sample  ");
    assert!(samples.len() >= 2);
    for sample in samples {
        assert!(sample.ends_with("offset +0.000250087 s  right"), "{sample}");
        let second = humantime::parse_rfc3339(sample.split_whitespace().nth(1).unwrap()).unwrap();
        let unix = second.duration_since(UNIX_EPOCH).unwrap().as_secs();
        assert!(unix > began && second <= SystemTime::now(), "{sample}");
    }
}

#[test]
fn the_whole_story_withholds_the_wrong_second_and_ends_by_itself() {
    let sandbox = Sandbox::new();
    let mut demo = demo(&sandbox, &[]);
    assert_ends_cleanly(&sandbox, &mut demo);
    assert_eq!(story(&demo), ["cold", "sample", "label-jump", "sample"]);
}

#[test]
fn ctrl_c_is_a_clean_end() {
    let sandbox = Sandbox::new();
    let mut demo = demo(&sandbox, &["--seconds", "3600"]);
    demo.wait_for_line("locking");
    demo.signal(Signal::SIGINT);
    assert_ends_cleanly(&sandbox, &mut demo);
}

#[test]
fn the_live_screen_needs_a_terminal() {
    let sandbox = Sandbox::new();
    let mut demo = demo(&sandbox, &["--monitor"]);
    assert_eq!(demo.wait().code(), Some(64));
    assert!(demo.log().contains("needs a terminal"));
}
