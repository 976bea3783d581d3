//! Faults on the way to ts2phc and a real ptp4l.

use std::net::{TcpListener, TcpStream};
use std::path::Path;

use crate::diagnosis::{Diagnosis, doctor, until, until_found};
use crate::support::process::Process;
use crate::support::sandbox::Sandbox;

pub const FEED: &str = "127.0.0.1:10110";
pub const PTP4L: &str = "/run/ptp4l";
pub const REMOTE: &str = "ts2phc.nmea_remote_host 127.0.0.1\nts2phc.nmea_remote_port 10110";

/// With a port that is missing, so that the diagnosis takes no time.
fn examine_outputs(sandbox: &Sandbox, args: &[&str]) -> Diagnosis {
    doctor(sandbox, &[&["--device", "absent"], args].concat())
}

/// Tables that expire on 2020-12-28 and on 2100-01-01.
pub fn write_leap_files(sandbox: &Sandbox) {
    for (name, expires) in [("old.list", 3_818_102_400_u64), ("new.list", 6_311_433_600)] {
        sandbox.write(
            name,
            format!("#@ {expires}\n3644697600 36\n3692217600 37\n"),
        );
    }
}

pub fn start_ptp4l(sandbox: &Sandbox) -> Process {
    let config = sandbox.write(
        "ptp4l.cfg",
        format!("[global]\ndomainNumber\t24\nuds_address {PTP4L}\n"),
    );
    let ptp4l = sandbox.spawn(sandbox.peer("ptp4l").args([
        "-S",
        "-m",
        "-q",
        "-i",
        "lo",
        "--free_running",
        "1",
        "-f",
        &config,
    ]));
    ptp4l.wait_for_line("port 0: INITIALIZING to LISTENING");
    ptp4l
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ts2phc_needs_the_feed_and_a_current_leap_file() {
    let sandbox = Sandbox::new();
    write_leap_files(&sandbox);
    let with = |options: &str| {
        sandbox.write("ts2phc.cfg", format!("[global]\n{options}\n[eth0]\n"));
        examine_outputs(
            &sandbox,
            &["--nmea-listen", FEED, "--ts2phc-config", "ts2phc.cfg"],
        )
    };
    with(&format!("{REMOTE}\nleapfile old.list"))
        .fails("ts2phc-leap-file", &["expired on 2020-12-28,", "tzdata"]);
    with(&format!("{REMOTE}\nleapfile lost.list"))
        .fails("ts2phc-leap-file", &["lost.list cannot be used"]);
    sandbox.write("cut.list", "#@ 6311433600\n3644697600 36\n");
    with(&format!("{REMOTE}\nleapfile cut.list"))
        .fails("ts2phc-leap-file", &["cut short", "tzdata"]);
    with(&format!("{REMOTE}\n#leapfile new.list"))
        .fails("ts2phc-leap-file", &["no leap file", "ts2phc.cfg"]);
    with("ts2phc.nmea_serialport /dev/ttyS0\nleapfile new.list").fails(
        "ts2phc-not-fed",
        &["one second ahead", "nmea_remote_port 10110"],
    );
    let healthy = format!("{REMOTE}\nleapfile new.list");
    assert!(
        with(&healthy)
            .fails_only("port-missing", &[])
            .confirms("current leap file")
    );

    let _squatter = TcpListener::bind(FEED).unwrap();
    with(&healthy).fails("feed-address", &[FEED, "in use"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ptp4l_and_its_clock_without_a_daemon() {
    let sandbox = Sandbox::new();
    let with = |args: &[&str]| examine_outputs(&sandbox, &[&["--ptp4l", PTP4L], args].concat());
    with(&["--phc", "/run/ptp9"])
        .fails("socket-missing", &["uds_address"])
        .fails("phc-unusable", &["does not exist"]);

    let ptp4l = start_ptp4l(&sandbox);
    with(&[]).fails("ptp4l-domain", &["`ptp-domain = 24`"]);
    with(&["--ptp-domain", "24", "--user", "nobody"]).fails("socket-denied", &["Group=gt87"]);
    let diagnosis = with(&["--ptp-domain", "24"]);
    // ptp4l's own class, which a diagnosis must not change.
    assert!(
        diagnosis.fails_only("port-missing", &[]).confirms("248"),
        "{diagnosis}"
    );
    assert!(!Path::new(&sandbox.path("state")).exists());
    drop(ptp4l);
    with(&[]).fails("socket-dead", &["Start ptp4l"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_grandmaster_through_its_daemon() {
    let sandbox = Sandbox::new();
    write_leap_files(&sandbox);
    let _ptp4l = start_ptp4l(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&[
        "--nmea-listen",
        FEED,
        "--ptp4l",
        PTP4L,
        "--ptp-domain",
        "24",
        "--leap-file",
        "old.list",
    ]);
    let unusable = ["--ts2phc-config", "absent.cfg"];
    until_found(&sandbox, "ts2phc-leap-file", &unusable)
        .warns("ts2phc-leap-file", &["expired on 2020-12-28"])
        .warns("ts2phc-not-fed", &["no client"]);

    let _client = TcpStream::connect(FEED).unwrap();
    sandbox.write(
        "ts2phc.cfg",
        format!("[global]\n{REMOTE}\nleapfile new.list\n"),
    );
    let is_complete =
        |diagnosis: &Diagnosis| diagnosis.confirms("class 6") && diagnosis.confirms("1 connected");
    let diagnosis = until(
        "lock",
        || doctor(&sandbox, &["--ts2phc-config", "ts2phc.cfg"]),
        is_complete,
    );
    diagnosis.passes().lacks("ts2phc-leap-file");

    // Killed, it has no chance to withdraw its word.
    drop(daemon);
    examine_outputs(&sandbox, &["--ptp4l", PTP4L, "--ptp-domain", "24"])
        .fails("ptp4l-stale-class", &["class 6", "gt87 ptp-downgrade"]);
}
