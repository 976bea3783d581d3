//! `gt87 doctor`: each fault that it knows is staged, and its diagnosis asserted.

mod support;

#[path = "doctor/card.rs"]
mod card;
#[path = "doctor/consumers.rs"]
mod consumers;
#[path = "doctor/diagnosis.rs"]
mod diagnosis;
#[path = "doctor/distributions.rs"]
mod distributions;
#[path = "doctor/layout.rs"]
mod layout;
#[path = "doctor/linuxptp.rs"]
mod linuxptp;
#[path = "doctor/port.rs"]
mod port;
#[path = "doctor/pulse.rs"]
mod pulse;
#[path = "doctor/second.rs"]
mod second;

use std::path::Path;

use nix::sys::signal::Signal;

use diagnosis::{doctor, examine, until_found};
use support::consumers::Sock;
use support::sandbox::Sandbox;

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_healthy_set_up_passes_without_a_daemon_and_is_left_as_it_was() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[
        "--offset",
        "-250us",
        "--command-log",
        &sandbox.path("heard"),
    ]);
    let consumer = Sock::bind("/run/own.sock");
    sandbox.shell("stty -F tty min 7 ixoff");
    let line_settings = || sandbox.shell("stty -g -F tty");
    let before = line_settings();

    let diagnosis = examine(
        &sandbox,
        &["--sock", "/run/own.sock", "--cable-delay", "150ns"],
    );
    assert!(
        diagnosis
            .passes()
            .confirms("the system clock is 250 us ahead"),
        "{diagnosis}"
    );
    assert!(diagnosis.confirms("at 38400 baud"), "{diagnosis}");
    assert_eq!(diagnosis.document["daemon_running"], false);
    assert_eq!(sandbox.read("heard"), "");
    assert!(consumer.try_next().is_none());
    assert!(!Path::new(&sandbox.path("state")).exists());
    assert_eq!(line_settings(), before);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn wrong_settings_are_named_with_their_own_exit_status() {
    let sandbox = Sandbox::new();
    let empty = sandbox.write("empty.toml", "");
    let diagnosis = doctor(&sandbox, &["--config", &empty]);
    assert_eq!(
        diagnosis
            .finds("failure", "bad-settings", &["--device"])
            .status,
        78
    );
    let diagnosis = doctor(&sandbox, &["--device", "/run/absent", "--shm", "1"]);
    assert_eq!(
        diagnosis
            .finds("failure", "bad-settings", &["Set `pps`"])
            .status,
        78
    );
    doctor(&sandbox, &["--device", "/run/absent"]).warns("no-output", &["`sock`"]);

    for flags in [
        ["--user", "no-such-user"],
        ["--ntp-server", "127.0.0.1:http"],
    ] {
        let output = sandbox
            .gt87()
            .args(["doctor", "--config", &empty])
            .args(flags)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(64));
        assert!(String::from_utf8_lossy(&output.stderr).contains(flags[1]));
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_text_gives_each_fix_and_escapes_outside_text() {
    let sandbox = Sandbox::new();
    let args = [
        "doctor",
        "--state-dir",
        "state",
        "--device",
        "/run/a\x1b[2J\nb",
    ];
    let text = String::from_utf8(sandbox.gt87().args(args).output().unwrap().stdout).unwrap();
    let expected = "FAIL  port      /run/a\\u{1b}[2J\\nb does not exist [port-missing]\n                Fix: Plug";
    assert!(text.contains(expected), "{text}");
    assert!(
        text.ends_with("\n1 failure and 1 warning. Start with the first failure.\n"),
        "{text}"
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_receivers_state_is_told_with_and_without_a_daemon() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--cold", "--at", "0:antenna-loss"]);
    examine(&sandbox, &[]).fails_only("no-time", &["antenna"]);
    let _daemon = sandbox.daemon(&[]);
    until_found(&sandbox, "no-time", &[]).fails_only("no-time", &["antenna"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_daemon_with_other_settings_or_no_answer_is_reported() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--at", "0:refuse=PPS"]);
    let daemon = sandbox.daemon(&["--cable-delay", "150ns"]);
    until_found(&sandbox, "setup-incomplete", &[]).warns("setup-incomplete", &["refused"]);
    examine(&sandbox, &["--shm", "1", "--labels", "previous"])
        .warns("daemon-differs", &["`shm = 1`", "`labels", "restart"]);
    doctor(&sandbox, &["--device", "/run/other"])
        .warns("daemon-differs", &["another port"])
        .fails_only("port-missing", &[]);

    daemon.signal(Signal::SIGSTOP);
    doctor(&sandbox, &[]).fails_only("daemon-unreachable", &["restart"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_leap_table_that_is_not_whole_is_named_by_doctor_and_the_daemon() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    sandbox.write("cut.list", "#@ 6311433600\n3644697600 36\n");
    let flags = ["--fast-start", "--leap-file", "cut.list"];
    examine(&sandbox, &flags)
        .warns("leap-file-unusable", &["cut.list", "cut short", "tzdata"])
        .warns("no-leap-table", &[]);
    let daemon = sandbox.daemon(&flags);
    daemon.wait_for_line("cut short or wrong. Reinstall or update tzdata");
    daemon.wait_for_line("no-leap-table");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_dispute_is_given_with_its_size() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&[]);
    daemon.wait_for_line("serving time");
    simulator.tell("shift=-18");
    until_found(&sandbox, "label-jump", &[])
        .fails_only("label-jump", &["restart gt87"])
        .warns("dispute", &[" s behind", "gt87 status"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_hold_without_a_fix_and_ignored_settings_are_told_with_and_without_a_daemon() {
    let sandbox = Sandbox::new();
    let hold = "0:command=PERDAPI,SURVEY,3,0,0,34.7138,135.3354,40.6";
    let _simulator = sandbox.simulator(&["--at", hold, "--at", "0:antenna-loss"]);
    let flags = ["--read-only", "--cable-delay", "150ns"];
    let tells = |diagnosis: diagnosis::Diagnosis| {
        diagnosis
            .fails("no-fix", &["antenna"])
            .warns(
                "held-without-fix",
                &["may have been moved", "survey --force"],
            )
            .warns("setting-ignored", &["`cable-delay`", "`pps-offset`"]);
    };
    tells(examine(&sandbox, &flags));
    examine(&sandbox, &["--shm-mode", "0660"]).warns("setting-ignored", &["`shm-mode`"]);
    let daemon = sandbox.daemon(&flags);
    daemon.wait_for_line("add 150ns to `pps-offset`");
    tells(until_found(&sandbox, "no-fix", &[]));
    let mut status = sandbox.gt87();
    let page = status
        .args(["status", "--state-dir", "state"])
        .output()
        .unwrap()
        .stdout;
    assert!(String::from_utf8_lossy(&page).contains("held-without-fix"));
}
