//! What other programs change under the daemon is mended, and a part that flaps does not flood the log.

mod support;

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;

use support::consumers::Segment;
use support::peers::Chronyd;
use support::sandbox::Sandbox;
use support::status::Status;
use support::truth::CheckedSock;
use support::{wait_for, wait_until};

#[allow(unsafe_code)]
fn tty_request(sandbox: &Sandbox, request: libc::Ioctl, mut value: libc::c_int) -> libc::c_int {
    let tty = File::options()
        .read(true)
        .custom_flags(libc::O_NOCTTY)
        .open(sandbox.tty());
    let tty = tty.unwrap();
    // SAFETY: the descriptor is open, and the tests' requests take one int at most.
    let result = unsafe { libc::ioctl(tty.as_raw_fd(), request, &raw mut value) };
    assert_eq!(result, 0);
    value
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_ports_settings_are_restored_within_twenty_seconds() {
    let sandbox = Sandbox::new();
    let (consumer, truth) = (CheckedSock::new(&sandbox), sandbox.truth());
    let _simulator = sandbox.simulator(&["--command-log", "commands"]);
    let daemon = sandbox.daemon(&["--sock", consumer.path()]);
    consumer.fresh();
    let settings = || sandbox.shell("stty -g -F tty");
    let ours = settings();
    // The last does not stop service.
    for (count, change) in (1..).zip(["sane", "9600", "ixon echo"]) {
        let began = truth.now();
        // stty fails if the daemon is so quick that it does not read its change back.
        sandbox.shell(&format!("stty -F tty {change} || true"));
        wait_until("the report", || {
            consumer.fresh();
            daemon.lines_with("so gt87 restored its").len() == count
        });
        assert_eq!(settings(), ours, "{change}");
        assert!(truth.now() - began <= 20, "{change}");
    }
    assert!(daemon.log().contains("restored its speed."));
    consumer.fresh();
    consumer.fresh();
    let heard = sandbox.read("commands");
    consumer.fresh();
    assert_eq!(sandbox.read("commands"), heard, "it still echoes");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn exclusive_access_is_restored() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--cold", "--at", "0:antenna-loss"]);
    let daemon = sandbox.daemon(&[]);
    daemon.wait_for_line("withholding");
    tty_request(&sandbox, libc::TIOCNXCL, 0);
    daemon.wait_for_line("restored its exclusive access");
    assert_eq!(tty_request(&sandbox, libc::TIOCGEXCL, 0), 1);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chronyd_is_still_fed_after_its_segment_is_removed() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--offset", "250us"]);
    let daemon = sandbox.daemon(&["--shm", "1"]);
    let mut chronyd = Chronyd::start(&sandbox, "SHM 1");
    chronyd.offsets(1);
    let segments = || {
        sandbox
            .shell("tail -n +2 /proc/sysvipc/shm")
            .lines()
            .count()
    };

    sandbox.shell("ipcrm -M 0x4e545031");
    sandbox.truth().check(Segment::attach(1).next());
    daemon.wait_for_line("removed SHM unit 1");
    // Long enough for the new segment to count as unread, if it were alone.
    let offsets = chronyd.offsets(chronyd.offsets(1).len() + 13);
    assert!(
        offsets.iter().all(|offset| (offset - 250e-6).abs() < 1e-9),
        "{offsets:?}"
    );
    assert_eq!((Status::of(&sandbox).code, segments()), (0, 2));

    chronyd.process.stop();
    wait_until("the old segment to go", || segments() == 1);
    Chronyd::start(&sandbox, "SHM 1").offsets(2);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn an_adapter_that_keeps_dropping_off_stays_within_the_logs_limit() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&[]);
    let wait_for_port = |is_open: bool| {
        let shows = |it: &Status| it.report["port"]["baud"].is_u64() == is_open;
        Status::when(&sandbox, "the port", shows);
    };
    let began = sandbox.truth().now();
    // Each round has "opened" and "lost" to log, at the least.
    for _ in 0..30 {
        wait_for_port(true);
        simulator.tell("unplug");
        wait_for_port(false);
        simulator.tell("replug");
    }
    let seconds = (sandbox.truth().now() - began) as usize;
    let log = daemon.log();
    assert!(
        log.lines().count() <= 30 + seconds / 30 + 4,
        "in {seconds} s:\n{log}"
    );

    // Another fault is still told at once, and the state that lasts is told in the end.
    simulator.tell("unplug-pps");
    daemon.wait_for_line(&format!("lost {}", sandbox.pps()));
    assert!(daemon.log().contains("not logged)"));
    simulator.tell("replug-pps");
    daemon.wait_for_line("serving time");
    for _ in 0..2 {
        simulator.tell("unplug-pps");
        Status::when(&sandbox, "no pulse source", |it| {
            it.report["reason"]["name"] == "no-pps-device"
        });
        simulator.tell("replug-pps");
        Status::when(&sandbox, "service", |it| it.code == 0);
    }
    wait_for("the last state", || {
        let states = daemon.log();
        let mut states = states
            .lines()
            .filter(|it| it.contains("serving time") || it.contains("withholding"));
        states.next_back()?.contains("serving time").then_some(())
    });
}
