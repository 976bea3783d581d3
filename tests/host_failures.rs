//! Failures that real time servers have had with devices, sockets and segments.
//! The cases numbered below 17 concern the receiver's stream, and run in simulated time.

mod support;

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::net::UnixDatagram;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use nix::pty::openpty;
use nix::unistd::ttyname;
use support::consumers::{Segment, Sock};
use support::sandbox::{NOBODY, Sandbox};
use support::truth::CheckedSock;
use support::{rig, wait_until};

#[track_caller]
fn assert_mentions(line: &str, words: &[&str]) {
    for word in words {
        assert!(line.contains(word), "{word:?} is missing from: {line}");
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_17_fetches_that_always_time_out_are_told_from_a_dead_wire() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let node = fs::canonicalize(sandbox.pps()).unwrap();
    let sysfs = format!("/sys/class/pps/{}", node.file_name().unwrap().display());
    sandbox.shell(&format!(
        "mount -n -t tmpfs class /sys/class; mkdir -p {sysfs}"
    ));
    let count_pulses = || {
        let second = sandbox.truth().now();
        let line = format!("{second}.000000000#{second}\n");
        fs::write(format!("{sysfs}/assert"), line).unwrap();
    };
    count_pulses();

    let mut command = sandbox.gt87();
    command.env("FAKE_PPS_DEAF", "1").args(sandbox.run_args());
    let daemon = sandbox.spawn(command.args(["--shm", "1"]));
    wait_until("the diagnosis of a broken fetch", || {
        count_pulses();
        daemon.log().contains("the kernel sees pulses")
    });
    let earlier = daemon.lines_with("nothing arrives").len();
    daemon.wait_for_lines("nothing arrives", earlier + 1);
    sandbox.assert_idle(&daemon);
    assert_eq!(Segment::attach(1).latest(), None);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_18_a_pps_device_that_appears_late_is_picked_up() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let simulator = sandbox.simulator(&["--at", "0:unplug-pps"]);
    let daemon = sandbox.daemon(&["--sock", consumer.path()]);
    let complaint = format!("cannot open {}", sandbox.pps());
    daemon.wait_for_line(&complaint);
    consumer.assert_silent_while(|| sandbox.assert_idle(&daemon));
    assert_eq!(daemon.lines_with(&complaint).len(), 1);

    let _takes_its_number = openpty(None, None).unwrap();
    simulator.tell("replug-pps");
    consumer.fresh();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_19_the_socket_may_come_go_and_stall() {
    let sandbox = Sandbox::new();
    let (path, truth) = (sandbox.path("chrony.sock"), sandbox.truth());
    let _simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&["--sock", &path, "--shm", "1"]);
    let segment = Segment::attach(1);
    // SHM shows which pulse was the last before the change; SOCK must get the one after it.
    let assert_resumes = |change: &dyn Fn() -> Sock| {
        let before = segment.next().second();
        let sock = change();
        let after = segment.next().second();
        let sample = sock.next();
        truth.check(sample);
        assert!((before..=after).contains(&sample.second()), "{sample:?}");
        sock
    };

    daemon.wait_for_line("does not exist");
    drop(assert_resumes(&|| Sock::bind(&path)));
    daemon.wait_for_line("nothing listens");
    let stalled = assert_resumes(&|| Sock::bind(&path));

    let filler = UnixDatagram::unbound().unwrap();
    filler.set_nonblocking(true).unwrap();
    while filler.send_to(&[], &path).is_ok() {}
    daemon.wait_for_line("stopped reading");
    segment.next();
    let last_dropped = segment.next().second();
    stalled.discard();
    assert!(stalled.next().second() >= last_dropped, "a backlog came");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_20_a_socket_that_we_may_not_write_to_is_explained_once() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    sandbox.shell("chmod 755 checked.sock");
    let _simulator = sandbox.simulator(&[]);
    let mut command = sandbox.gt87_unprivileged();
    command.args(sandbox.run_args());
    let daemon = sandbox.spawn(command.args(["--sock", consumer.path()]));

    let line = daemon.wait_for_line("permission denied");
    assert_mentions(&line, &[consumer.path(), "owner root", "mode 0755"]);
    consumer.assert_silent_while(|| sandbox.truth().wait(3));
    assert_eq!(daemon.lines_with("permission denied").len(), 1);
    let wait_for_status = |code| {
        wait_until(&format!("status to exit with {code}"), || {
            let mut status = sandbox.gt87();
            let status = status.args(["status", "--state-dir", "state"]).output();
            status.unwrap().status.code() == Some(code)
        });
    };
    wait_for_status(74);

    sandbox.shell(&format!(
        "chgrp {NOBODY} checked.sock; chmod 660 checked.sock"
    ));
    consumer.fresh();
    wait_for_status(0);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_21_a_closed_segment_is_explained_and_an_open_one_warned_of() {
    let sandbox = Sandbox::new();
    let (closed, open) = (Segment::create(1, 96, 0o600), Segment::create(2, 96, 0o666));
    let _simulator = sandbox.simulator(&[]);
    let mut command = sandbox.gt87_unprivileged();
    command.args(sandbox.run_args());
    let daemon = sandbox.spawn(command.args(["--shm", "1", "--shm-serial", "2"]));

    let line = daemon.wait_for_line("permission denied");
    assert_mentions(&line, &["unit 1", "owner root", "0600", "CAP_IPC_OWNER"]);
    let line = daemon.wait_for_line("any local user can forge time");
    assert_mentions(&line, &["unit 2"]);
    open.next();
    assert_eq!(closed.latest(), None);

    closed.give_to(NOBODY);
    sandbox.truth().check(closed.next());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_22_a_segment_of_another_size_is_refused_with_both_sizes() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let segments =
        [(0, 104), (1, 88)].map(|(unit, size)| (Segment::create(unit, size, 0o600), size));
    let _simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&["--shm-serial", "0", "--shm", "1", "--sock", consumer.path()]);

    consumer.next();
    consumer.next();
    for (segment, size) in segments {
        assert_mentions(
            &daemon.wait_for_line(&format!("{size} bytes")),
            &[" 80 ", " 96 "],
        );
        assert_eq!(segment.bytes(), vec![0; size]);
    }
}

fn usb_receiver_comes_back_as_new(failure: &str) {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let commands = sandbox.path("commands");
    let quick_start = ["--seconds-to-fix", "1", "--seconds-to-confirm", "1"];
    let simulator = sandbox.simulator(&[&quick_start[..], &["--command-log", &commands]].concat());
    let shims = [rig("fake-pps.so"), rig("failing-read.so")];
    let daemon = sandbox.spawn(
        sandbox
            .gt87()
            .env("LD_PRELOAD", std::env::join_paths(shims).unwrap())
            .env("FAILING_TTY", sandbox.tty())
            .env("FAILING_READ", sandbox.path("failure"))
            .args(sandbox.run_args())
            .args(["--sock", consumer.path(), "--cable-delay", "150ns"]),
    );
    let delays_set = || sandbox.read("commands").matches(",-150,").count();
    wait_until("the cable delay to be set", || delays_set() == 1);
    consumer.fresh();

    sandbox.write("failure", failure);
    daemon.wait_for_line(&format!("lost {}", sandbox.tty()));
    consumer.assert_silent_while(|| sandbox.assert_idle(&daemon));

    simulator.tell("unplug");
    daemon.wait_for_line(&format!("cannot open {}", sandbox.tty()));
    sandbox.write("failure", "");
    simulator.tell("power-loss");
    simulator.tell("replug");
    wait_until("the cable delay to be set again", || delays_set() == 2);
    consumer.fresh();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_23_a_port_that_reads_nothing_for_ever_is_reopened_and_set_up() {
    usb_receiver_comes_back_as_new("eof");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_23_a_port_that_fails_with_eio_is_reopened_and_set_up() {
    usb_receiver_comes_back_as_new("eio");
}

const CULPRITS: [&str; 3] = ["serial console", "ModemManager", "gpsd"];

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_24_a_busy_port_is_retried_and_then_held_without_echo() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let holder = serialport::new(sandbox.tty(), 38_400).open().unwrap();
    sandbox.shell("stty -F tty echo");
    let daemon = sandbox.daemon(&["--sock", consumer.path()]);

    assert_mentions(&daemon.wait_for_line("another program holds it"), &CULPRITS);
    sandbox.assert_idle(&daemon);
    drop(holder);
    consumer.fresh();

    assert_mentions(&sandbox.shell("stty -F tty -a"), &[" -echo "]);
    // Exclusive access does not bind a process with CAP_SYS_ADMIN.
    let refusal = sandbox.shell("! LC_ALL=C setpriv --bounding-set=-sys_admin stty -F tty 2>&1");
    assert_mentions(&refusal, &["Device or resource busy"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_24_a_second_reader_causes_no_wrong_sample() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&["--sock", consumer.path()]);
    consumer.next();

    let thief = sandbox.spawn(sandbox.command("cat").arg(sandbox.tty()));
    assert_mentions(&daemon.wait_for_line("ModemManager"), &CULPRITS);
    sandbox.truth().wait(3);
    drop(thief);
    consumer.fresh();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn case_24_a_login_prompt_among_the_sentences_labels_no_pulse() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);

    // The daemon's port becomes a second pty, which gets the receiver's bytes and the prompts.
    let mut receiver = File::open(sandbox.tty()).unwrap();
    let port = openpty(None, None).unwrap();
    sandbox.shell(&format!(
        "ln -sf {} tty",
        ttyname(&port.slave).unwrap().display()
    ));
    let (mut line, prompting) = (File::from(port.master), Arc::new(AtomicBool::new(false)));
    let is_prompting = Arc::clone(&prompting);
    thread::spawn(move || {
        let mut piece = [0; 16];
        while let Ok(length @ 1..) = receiver.read(&mut piece) {
            line.write_all(&piece[..length]).unwrap();
            if is_prompting.load(Ordering::Relaxed) && piece[..length].contains(&b'W') {
                line.write_all(b"\r\nraspberrypi login: ").unwrap();
            }
        }
    });
    let daemon = sandbox.daemon(&["--sock", consumer.path()]);
    consumer.next();

    // The prompt lands inside each $PERDCRW, the sentence that names the second.
    prompting.store(true, Ordering::Relaxed);
    assert_mentions(&daemon.wait_for_line("ModemManager"), &CULPRITS);
    consumer.assert_silent_while(|| sandbox.truth().wait(4));
    prompting.store(false, Ordering::Relaxed);
    consumer.fresh();
}
