//! SOCK and SHM are laid out for the consumer's `time_t`, which the daemon finds out by itself.

mod support;

use serde_json::Value;

use support::consumers::{Segment, Sock};
use support::made_up::{self, TIME32, TIME64};
use support::process::Process;
use support::sandbox::Sandbox;
use support::truth::CheckedSock;
use support::wait_until;

const SOCK: &str = "/run/chrony.gt87.sock";

fn host() -> (Sandbox, Process) {
    let sandbox = Sandbox::new();
    made_up::hide_installed_daemons(&sandbox);
    let simulator = sandbox.simulator(&["--offset", "-123456789ns"]);
    (sandbox, simulator)
}

fn open_socket(sandbox: &Sandbox, path: &str) -> Sock {
    let socket = Sock::bind(path);
    sandbox.shell(&format!("chmod 666 {path}"));
    socket
}

/// Like the packaged service, it cannot see who owns a socket.
fn unprivileged_daemon(sandbox: &Sandbox, args: &[&str]) -> Process {
    let mut command = sandbox.gt87_unprivileged();
    sandbox.spawn(command.args(sandbox.run_args()).args(args))
}

fn status(sandbox: &Sandbox, args: &[&str]) -> String {
    let mut command = sandbox.gt87();
    command.args(["status", "--state-dir", &sandbox.path("state")]);
    String::from_utf8(command.args(args).output().unwrap().stdout).unwrap()
}

fn outputs(sandbox: &Sandbox, field: &str) -> Vec<Value> {
    let status: Value = serde_json::from_str(&status(sandbox, &["--json"])).unwrap();
    let outputs = status["outputs"].as_array().unwrap().iter();
    outputs.map(|output| output[field].clone()).collect()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_installed_chronyd_decides_and_an_upgrade_is_followed() {
    let (sandbox, _simulator) = host();
    made_up::install(&sandbox, "chronyd", TIME32);
    let chronyd = open_socket(&sandbox, SOCK);
    let ntpd_rs = open_socket(&sandbox, "/run/ntpd-rs.sock");
    let args = ["--sock", SOCK, "--sock", &ntpd_rs.path, "--shm", "1"];
    let daemon = unprivileged_daemon(&sandbox, &args);

    let (truth, segment) = (sandbox.truth(), Segment::attach(1));
    truth.check(chronyd.next_time32());
    truth.check(ntpd_rs.next());
    truth.check(segment.next());
    assert_eq!(segment.bytes().len(), 80);
    assert_eq!(outputs(&sandbox, "layout"), ["time32", "time64", "time32"]);
    assert_eq!(status(&sandbox, &[]).matches("32-bit time").count(), 2);

    made_up::install(&sandbox, "chronyd", TIME64);
    let chronyd = open_socket(&sandbox, SOCK);
    daemon.wait_for_line("takes the time64 layout");
    truth.wait(1);
    chronyd.discard();
    truth.check(chronyd.next());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_sockets_owner_counts_for_more_than_what_is_installed() {
    let (sandbox, _simulator) = host();
    made_up::install(&sandbox, "chronyd", TIME64);
    made_up::build(&sandbox, "chronyd", TIME32);
    let behind = Sock::bind("/run/behind.sock");
    // It maps the program as an emulator would, and passes on what it gets.
    let script = format!(
        "import mmap, socket
file = open('chronyd', 'rb')
mapped = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
own = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
own.bind('{SOCK}')
while True: own.sendto(own.recv(64), '/run/behind.sock')"
    );
    let _daemon = sandbox.daemon(&["--sock", SOCK]);
    let _owner = sandbox.spawn(sandbox.command("python3").args(["-c", &script]));
    sandbox.truth().check(behind.next_time32());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_segments_size_counts_for_more_than_what_is_installed() {
    let (sandbox, _simulator) = host();
    made_up::install(&sandbox, "ntpd", TIME32);
    let segments = [Segment::create(0, 80, 0o600), Segment::create(1, 96, 0o600)];
    let _daemon = sandbox.daemon(&["--shm-serial", "0", "--shm", "1"]);
    assert!((segments[0].next().offset + 123_456_789).abs() < 500_000_000);
    sandbox.truth().check(segments[1].next());
    assert_eq!(outputs(&sandbox, "layout"), ["time64", "time32"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_file_that_tells_nothing_means_time64() {
    let (sandbox, _simulator) = host();
    let spoilers = [
        "truncate -s 100 $file",
        "truncate -s 3 $file",
        "echo '#!/bin/sh clock_gettime' >$file",
        "sed -i s/clock_gettime/clock_settime/g $file",
        "rm $file; mkfifo $file",
    ];
    for (unit, spoil) in (0..).zip(spoilers) {
        made_up::install(&sandbox, "chronyd", TIME32);
        sandbox.shell(&format!("file=/usr/local/sbin/chronyd; {spoil}"));
        let _daemon = sandbox.daemon(&["--shm", &unit.to_string()]);
        assert_eq!(Segment::attach(unit).bytes().len(), 96, "{spoil}");
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_setting_decides_and_refuses_a_segment_of_the_other_size() {
    let (sandbox, _simulator) = host();
    let (socket, other) = (Sock::bind(SOCK), Segment::create(0, 96, 0o600));
    let args = ["--sock", SOCK, "--shm", "1", "--shm-serial", "0"];
    let daemon = sandbox.daemon(&[&args[..], &["--sample-layout", "time32"]].concat());
    sandbox.truth().check(socket.next_time32());
    sandbox.truth().check(Segment::attach(1).next());
    assert_eq!(Segment::attach(1).bytes().len(), 80);
    let refusal = daemon.wait_for_line("unit 0 is 96 bytes");
    assert!(refusal.contains("Set that to time64"), "{refusal}");
    assert_eq!(other.bytes(), [0; 96]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn past_2038_a_32_bit_reader_gets_nothing_and_the_others_go_on() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--start", "2040-03-01T00:00:00Z"]);
    let (wide, narrow) = (CheckedSock::new(&sandbox), Segment::create(1, 80, 0o600));
    let daemon = sandbox.daemon(&["--sock", wide.path(), "--shm", "1"]);
    assert!(wide.next().second() > 1 << 31);
    daemon.wait_for_line("ends on 2038-01-19");
    wait_until("the status to say why", || {
        outputs(&sandbox, "problem")[1].to_string().contains("2038")
    });
    sandbox.truth().wait(5);
    assert_eq!(daemon.lines_with("works now").len(), 0);
    assert_eq!(outputs(&sandbox, "sent")[1], 0);
    assert_eq!(narrow.bytes(), [0; 80]);
}
