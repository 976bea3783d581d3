//! `gt87 run` from outside: what leaves it, how soon, and how it stops and waits.

mod support;

use std::path::Path;

use nix::sys::signal::Signal;
use support::NANOS;
use support::consumers::Segment;
use support::sandbox::Sandbox;
use support::truth::CheckedSock;

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn offsets_are_exact_to_the_nanosecond() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    // The pulse is stamped at .000123999, so rounding it to microseconds would show.
    let _simulator = sandbox.simulator(&["--offset", "-86400.000123999s"]);
    let _daemon = sandbox.daemon(&["--sock", consumer.path(), "--shm", "1"]);
    let offset = -(86_400 * NANOS + 123_999);

    for _ in 0..3 {
        let (datagram, segment) = (consumer.next(), Segment::attach(1).next());
        assert_eq!((datagram.offset, datagram.stamp % NANOS), (offset, 123_000));
        assert_eq!((segment.offset, segment.stamp % NANOS), (offset, 123_999));
        sandbox.truth().check(segment);
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_first_sample_leaves_within_four_seconds_and_then_one_each_second() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    // The receiver holds its first three seconds back, while the daemon starts.
    let _simulator = sandbox.simulator(&["--at", "0:drop-bursts=3", "--at", "0:drop-pulses=3"]);
    let _daemon = sandbox.daemon(&["--sock", consumer.path()]);

    let first = consumer.next().second();
    let first_burst = sandbox.truth().seconds()[3].unix;
    let wait = first - first_burst;
    assert!((1..=4).contains(&wait), "the first sample took {wait} s");
    for second in first + 1..first + 8 {
        assert_eq!(consumer.next().second(), second);
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_simulators_pulse_needs_nothing_preloaded() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&["--offset", "2.5s"]);
    let mut args = sandbox.run_args();
    let pps = args.iter_mut().find(|arg| **arg == sandbox.pps()).unwrap();
    pps.insert_str(0, "sim:");
    let mut command = sandbox.command(support::binary());
    let _daemon = sandbox.spawn(command.args(args).args(["--sock", consumer.path()]));
    assert_eq!(consumer.next().offset, 5 * NANOS / 2);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn new_segments_are_private_whatever_their_unit() {
    let sandbox = Sandbox::new();
    let _daemon = sandbox.daemon(&["--shm", "3", "--shm-serial", "2"]);
    assert_eq!([2, 3].map(|unit| Segment::attach(unit).mode()), [0o600; 2]);
}

fn stops_cleanly_on(signal: Signal) {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let args = ["--sock", consumer.path(), "--shm", "1"];
    let mut daemon = sandbox.daemon(&args);
    consumer.next();

    daemon.signal(signal);
    assert_eq!(daemon.wait().code(), Some(0));
    assert!(!Path::new(&sandbox.path("state/control.sock")).exists());

    // The port is free again, and a reader that attached earlier hears the next daemon.
    let segment = Segment::attach(1);
    let _next = sandbox.daemon(&args);
    sandbox.truth().check(segment.next());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn sigterm_stops_it_cleanly() {
    stops_cleanly_on(Signal::SIGTERM);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn sigint_stops_it_cleanly() {
    stops_cleanly_on(Signal::SIGINT);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn it_stops_cleanly_while_waiting_for_its_devices() {
    let sandbox = Sandbox::new();
    let mut daemon = sandbox.daemon(&["--shm", "1"]);
    daemon.wait_for_lines("cannot open", 2);
    assert_eq!(daemon.stop().code(), Some(0));
}

fn waits_idle_and_resumes(unplug: &str, replug: &str, reason: &str) {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let simulator = sandbox.simulator(&["--offset", "1.25s"]);
    let daemon = sandbox.daemon(&["--sock", consumer.path()]);
    consumer.next();

    simulator.tell(unplug);
    daemon.wait_for_line(reason);
    consumer.assert_silent_while(|| sandbox.assert_idle(&daemon));
    assert_eq!(daemon.lines_with(reason).len(), 1);

    simulator.tell(replug);
    consumer.fresh();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_port_unplugged_in_mid_sentence_is_waited_for() {
    waits_idle_and_resumes("unplug", "replug", "no-port");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn an_unplugged_pps_device_is_waited_for() {
    waits_idle_and_resumes("unplug-pps", "replug-pps", "no-pps-device");
}
