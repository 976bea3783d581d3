//! `gt87 record` and `gt87 replay` as a user runs them.

mod support;

use std::fs;
use std::process::Command;

use support::binary;
use support::operator::succeeds;
use support::sandbox::Sandbox;
use support::truth::CheckedSock;

fn replay(sandbox: &Sandbox, trace: &str) -> Vec<String> {
    let output = succeeds(sandbox.gt87().args(["replay", trace]));
    output.lines().map(String::from).collect()
}

/// The daemon's own account of each second.
fn noted(trace: &str) -> Vec<&str> {
    let notes = trace.lines().filter_map(|line| line.strip_prefix("# "));
    notes.collect()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_daemons_recording_replays_to_the_same_samples_and_reasons() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let simulator = sandbox.simulator(&["--offset", "1.25s"]);
    let mut daemon = sandbox.daemon(&["--sock", consumer.path(), "--record", "trace"]);
    let first = consumer.next();
    simulator.tell("unplug-pps");
    daemon.wait_for_line("no-pps-device");
    simulator.tell("replug-pps");
    let last = consumer.fresh();
    assert!(daemon.stop().success());

    let replayed = replay(&sandbox, "trace");
    assert_eq!(replayed, noted(&sandbox.read("trace")));
    assert!(replayed.contains(&"withheld no-pps-device".into()));
    for sample in [first, last] {
        let time = chrono::DateTime::from_timestamp(sample.second(), 0).unwrap();
        let line = format!("served {time:?} offset +1.250000000");
        assert!(replayed.contains(&line), "{line} is not in {replayed:?}");
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn record_sends_nothing_feeds_nobody_and_can_hide_the_position() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&["--offset", "1.25s", "--command-log", "commands"]);
    let mut command = sandbox.gt87();
    command
        .args(["record", "trace", "--blank-position"])
        .args(&sandbox.run_args()[1..])
        .args(["--sock", consumer.path(), "--cable-delay", "150ns"]);
    let mut recorder = sandbox.spawn(&mut command);
    consumer.assert_silent_while(|| {
        support::wait_until("served seconds", || {
            sandbox.read("trace").matches("# served").count() >= 3
        });
    });
    assert!(recorder.stop().success());

    let trace = sandbox.read("trace");
    assert_eq!(sandbox.read("commands"), "");
    assert!(trace.contains(",0000.0000,N,00000.0000,E,") && !trace.contains("3442.8"));
    assert_eq!(replay(&sandbox, "trace"), noted(&trace));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_recording_stays_within_its_limit_and_each_half_replays() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let mut daemon = sandbox.daemon(&["--record", "trace", "--record-limit", "100kB"]);
    support::wait_until("a second half", || {
        !sandbox.read("trace.1").is_empty() && sandbox.read("trace").matches("# served").count() > 5
    });
    assert!(daemon.stop().success());

    for half in ["trace.1", "trace"] {
        assert!(fs::metadata(sandbox.path(half)).unwrap().len() <= 50_000);
        let (replayed, trace) = (replay(&sandbox, half), sandbox.read(half));
        let served = replayed.iter().filter(|line| line.starts_with("served"));
        assert!(served.clone().count() > 0, "{replayed:?}");
        for line in served {
            assert!(noted(&trace).contains(&line.as_str()), "{line}");
        }
    }
}

#[test]
fn an_endless_line_is_refused_at_once() {
    let output = Command::new(binary())
        .args(["replay", "/dev/zero"])
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(65));
    assert!(message.contains("longer than 65536 bytes"), "{message}");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn json_gives_the_leap_the_count_and_the_elapsed_time() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator =
        sandbox.simulator(&["--start", "2027-06-30T12:00:00Z", "--leap", "2027-06-30"]);
    let mut daemon = sandbox.daemon(&["--sock", consumer.path(), "--record", "trace"]);
    let sample = consumer.fresh();
    assert!(daemon.stop().success());

    let seconds = support::replay::objects(sandbox.path("trace").as_ref());
    let second = seconds
        .iter()
        .find(|second| second["unix"] == sample.second())
        .unwrap();
    assert_eq!(second["leap"], "insert");
    assert_eq!(second["leap_count"], 18);
    assert_eq!(second["holdover"], false);
    // An edge's line has the elapsed time, the system clock at that moment, and the stamp.
    let trace = sandbox.read("trace");
    let mut edges = trace.lines().filter_map(|line| {
        let [elapsed, system, _, "assert", stamp] = line.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some([elapsed, system, stamp].map(support::nanos))
    });
    let [elapsed, system, stamp] = edges
        .find(|[.., stamp]| stamp / 1000 == sample.stamp / 1000)
        .unwrap();
    let error = second["elapsed_ns"].as_i64().unwrap() - (elapsed - (system - stamp));
    assert!(error.abs() < 1_000_000, "{second}");
}
