//! ptp4l's grandmaster settings, as pmc and a second ptp4l see them.

use std::process::Output;
use std::thread;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::peers::{FEED, FeedClient, PTP4L, Ptp4l, daemon_without_pulse, link, report};
use crate::support::operator::succeeds;
use crate::support::sandbox::{NOBODY, Sandbox};
use crate::support::status::reload;
use crate::support::wait_until;

const LOCKED: &[&str] = &[
    "clockClass 6",
    "clockAccuracy 0xfe",
    "currentUtcOffset 37",
    "currentUtcOffsetValid 1",
    "timeTraceable 1",
    "frequencyTraceable 1",
    "timeSource 0x20",
];
const FREE_RUNNING: &[&str] = &[
    "clockClass 248",
    "clockAccuracy 0xfe",
    "currentUtcOffset 37",
    "currentUtcOffsetValid 0",
    "timeTraceable 0",
    "frequencyTraceable 0",
    "timeSource 0xa0",
];

fn linked_sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    link(&sandbox);
    sandbox
}

fn downgrade(sandbox: &Sandbox, args: &[&str]) -> Output {
    let mut command = sandbox.gt87();
    command.args(["ptp-downgrade", "--state-dir", &sandbox.path("state")]);
    command.args(args).output().unwrap()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn follows_the_antenna_and_is_chosen_by_the_network() {
    let sandbox = linked_sandbox();
    let simulator = sandbox.simulator(&[]);
    let ptp4l = Ptp4l::grandmaster(&sandbox);
    // It beats a clock that nobody vouches for.
    let rival = Ptp4l::far(&sandbox, &["--clockClass=187", "--utc_offset=11"], &[]);
    rival.wait_for_data("PORT_DATA_SET", &["portState MASTER"]);

    let _daemon = sandbox.daemon(&["--ptp4l", PTP4L, "--ptp-holdover", "10s"]);
    ptp4l.wait_for_settings(LOCKED);
    ptp4l.assert_settings(&["ptpTimescale 0", "leap61 0", "leap59 0"]);
    let identity = ptp4l.pmc("GET DEFAULT_DATA_SET");
    let identity = identity
        .iter()
        .find_map(|line| line.strip_prefix("clockIdentity "));
    let parent = format!("grandmasterIdentity {}", identity.unwrap());
    rival.wait_for_data("PARENT_DATA_SET", &[&parent, "gm.ClockClass 6"]);
    rival.wait_for_data("TIME_PROPERTIES_DATA_SET", &LOCKED[2..]);

    simulator.tell("antenna-loss");
    ptp4l.wait_for_settings(&["clockClass 7", "timeTraceable 1", "timeSource 0xa0"]);
    ptp4l.wait_for_settings(&[
        "clockClass 52",
        "timeTraceable 0",
        "currentUtcOffsetValid 1",
    ]);
    rival.wait_for_data("PARENT_DATA_SET", &[&parent, "gm.ClockClass 52"]);
    let status = &report(&sandbox)["ptp4l"];
    assert_eq!(status["state"], "degraded", "{status}");
    simulator.tell("antenna-return");
    ptp4l.wait_for_settings(LOCKED);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn outlasts_ptp4l_and_is_withdrawn_at_the_end() {
    let sandbox = linked_sandbox();
    let _simulator = sandbox.simulator(&[]);
    let mut daemon = daemon_without_pulse(&sandbox, &["--ptp4l", PTP4L]);
    daemon.wait_for_line("ptp4l is not running there");
    let ptp4l = Ptp4l::grandmaster(&sandbox);
    ptp4l.wait_for_settings(LOCKED);

    drop(ptp4l);
    daemon.wait_for_lines("ptp4l is not running there", 2);
    let ptp4l = Ptp4l::grandmaster(&sandbox);
    ptp4l.wait_for_settings(LOCKED);

    // As with hardware timestamps, and as if somebody had meddled with the rest.
    ptp4l.pmc(
        "SET GRANDMASTER_SETTINGS_NP clockClass 13 clockAccuracy 0x20 offsetScaledLogVariance 0x1 \
         currentUtcOffset 18 leap61 1 leap59 0 currentUtcOffsetValid 1 ptpTimescale 1 \
         timeTraceable 1 frequencyTraceable 1 timeSource 0x10",
    );
    ptp4l.wait_for_settings(&[LOCKED, &["ptpTimescale 1", "leap61 0"]].concat());

    assert!(daemon.stop().success());
    ptp4l.wait_for_settings(&[FREE_RUNNING, &["ptpTimescale 1"]].concat());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn is_withdrawn_after_a_crash_by_the_units_command() {
    let sandbox = linked_sandbox();
    let _simulator = sandbox.simulator(&[]);
    let ptp4l = Ptp4l::grandmaster(&sandbox);
    let config = sandbox.write("gt87.toml", format!("ptp4l = \"{PTP4L}\"\n"));
    let mut command = sandbox.gt87_unprivileged();
    let mut daemon = sandbox.spawn(command.args(sandbox.run_args()).args(["--config", &config]));
    daemon.wait_for_line("permission denied (owner root:root, mode 0660)");
    sandbox.shell(&format!("chgrp {NOBODY} {PTP4L}"));
    ptp4l.wait_for_settings(LOCKED);

    daemon.signal(Signal::SIGKILL);
    daemon.wait();
    sandbox.truth().wait(2);
    ptp4l.assert_settings(LOCKED);

    let mut command = sandbox.gt87_unprivileged();
    let output = command
        .args(["ptp-downgrade", "--config", &config])
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    ptp4l.assert_settings(FREE_RUNNING);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn downgrading_succeeds_when_there_is_nothing_to_do() {
    let sandbox = Sandbox::new();
    let config = sandbox.write("gt87.toml", "pps = \"/dev/pps0\"\n");
    let output = downgrade(&sandbox, &["--config", &config]);
    assert!(output.status.success(), "{output:?}");
    assert_eq!([output.stdout, output.stderr].concat(), b"");

    let output = downgrade(&sandbox, &["--config", &config, "--ptp4l", PTP4L]);
    assert!(output.status.success(), "{output:?}");
    assert_eq!(output.stdout, b"no ptp4l is running at /var/run/ptp4l\n");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn speaks_each_profile_even_into_another_namespace() {
    let sandbox = linked_sandbox();
    let _simulator = sandbox.simulator(&[]);
    let config = sandbox.write(
        "gt87.toml",
        "ptp4l = \"/run/far\"\nptp-accuracy = \"40ns\"\n",
    );
    let profiles = [
        ("g8275.1", "--domainNumber=24", ["-d", "24"], "0x4e5d"),
        ("gptp", "--transportSpecific=1", ["-t", "1"], "0xffff"),
    ];
    for (profile, option, pmc_options, variance) in profiles {
        let ptp4l = Ptp4l::far(&sandbox, &[option], &pmc_options);
        let unheard = downgrade(&sandbox, &["--config", &config]);
        assert_eq!(unheard.status.code(), Some(69));
        let message = String::from_utf8(unheard.stderr).unwrap();
        assert!(message.contains("does not answer in domain 0"), "{message}");

        let _daemon = sandbox.daemon(&["--config", &config, "--ptp-profile", profile]);
        let variance = format!("offsetScaledLogVariance {variance}");
        ptp4l.wait_for_settings(&["clockClass 6", "clockAccuracy 0x21", &variance]);
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn claims_nothing_for_a_clock_that_it_cannot_read() {
    let sandbox = linked_sandbox();
    let _simulator = sandbox.simulator(&[]);
    let ptp4l = Ptp4l::grandmaster(&sandbox);
    let daemon = sandbox.daemon(&["--ptp4l", PTP4L, "--phc", "/dev/null"]);
    daemon.wait_for_line("cannot check the PHC /dev/null: it is not a PTP clock");
    ptp4l.wait_for_settings(&["currentUtcOffsetValid 1"]);
    sandbox.truth().wait(5);
    ptp4l.assert_settings(&["clockClass 248", "timeTraceable 0"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_feed_that_is_always_late_fails_and_ends_the_lock() {
    let sandbox = linked_sandbox();
    let _simulator = sandbox.simulator(&[]);
    let ptp4l = Ptp4l::grandmaster(&sandbox);
    let daemon = sandbox.daemon(&[
        "--ptp4l",
        PTP4L,
        "--nmea-listen",
        FEED,
        "--nmea-delay=400ms",
    ]);
    let _client = FeedClient::connect(&sandbox);
    ptp4l.wait_for_settings(LOCKED);

    // The host stalls whenever an RMC is due, but not for the pulse or the start of the burst.
    wait_until("the lock to end", || {
        sandbox.truth().wait(1);
        thread::sleep(Duration::from_millis(200));
        daemon.signal(Signal::SIGSTOP);
        thread::sleep(Duration::from_millis(300));
        daemon.signal(Signal::SIGCONT);
        daemon.log().contains("now announces class 7")
    });
    daemon.wait_for_line("too late or too unevenly to be passed on");
    ptp4l.wait_for_settings(LOCKED);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_second_daemon_leaves_it_alone() {
    let sandbox = Sandbox::new();
    let first = sandbox.daemon(&["--ptp4l", PTP4L]);
    first.wait_for_lines("cannot open", 2);
    let mut second = sandbox.daemon(&["--ptp4l", PTP4L]);
    assert_eq!(second.wait().code(), Some(78));
    second.wait_for_line(&format!("(process {}) already keeps", first.pid()));
}

fn crosses_a_leap(sign: &str, flag: &str, offset_after: &str) {
    const MIDNIGHT: i64 = 1_814_400_000; // 2027-07-01

    let sandbox = linked_sandbox();
    let ptp4l = Ptp4l::grandmaster(&sandbox);
    let leap = ["--leap", "2027-06-30", "--leap-sign", sign];
    let _simulator = sandbox.simulator(&[&leap[..], &["--start", "2027-06-30T23:59:42Z"]].concat());
    let _daemon = sandbox.daemon(&["--ptp4l", PTP4L, "--nmea-listen", FEED]);
    let client = FeedClient::connect(&sandbox);

    ptp4l.wait_for_settings(&[flag, "currentUtcOffset 37"]);
    ptp4l.wait_for_settings(&["leap61 0", "leap59 0", offset_after]);
    assert!(sandbox.truth().now() >= MIDNIGHT - 2);
    client.until("a valid RMC in July", |rmc| {
        let is_near = |second: i64| (second - MIDNIGHT).abs() < 3;
        assert!(!rmc.valid.is_some_and(is_near), "{rmc:?}");
        rmc.prompt && rmc.valid > Some(MIDNIGHT)
    });
    ptp4l.wait_for_settings(&["clockClass 6", "leap61 0", "leap59 0", offset_after]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn inserts_a_leap_second() {
    crosses_a_leap("insert", "leap61 1", "currentUtcOffset 38");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn deletes_a_leap_second() {
    crosses_a_leap("delete", "leap59 1", "currentUtcOffset 36");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_reload_adds_ptp4l_keeps_its_lock_and_withdraws_it() {
    let sandbox = linked_sandbox();
    let _simulator = sandbox.simulator(&[]);
    let ptp4l = Ptp4l::grandmaster(&sandbox);
    let daemon = sandbox.daemon(&["--config", &sandbox.write("gt87.toml", "")]);
    daemon.wait_for_line("serving time");
    let named = format!("ptp4l = '{PTP4L}'\n");
    succeeds(&mut reload(&sandbox, &named));
    ptp4l.wait_for_settings(LOCKED);

    let announcements = || daemon.lines_with("ptp4l now announces").len();
    daemon.wait_for_line("class 6");
    let before = announcements();
    succeeds(&mut reload(&sandbox, &(named + "ptp-accuracy = '100ns'")));
    ptp4l.wait_for_settings(&["clockClass 6", "clockAccuracy 0x21"]);
    assert!(announcements() <= before + 1, "{}", daemon.log());

    succeeds(&mut reload(&sandbox, ""));
    ptp4l.assert_settings(&["clockClass 248"]);
}
