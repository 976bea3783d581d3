//! Trouble on the host, or the wrong receiver, is named for what it is. None of the host's ends time service.

mod support;

use std::fs::File;
use std::io::Write;
use std::net::TcpListener;
use std::thread;
use std::time::Duration;

use nix::pty::openpty;
use nix::sys::signal::Signal;
use nix::unistd::ttyname;

use support::operator::fails;
use support::sandbox::{NOBODY, Sandbox};
use support::status::Status;
use support::truth::CheckedSock;
use support::{binary, replay, wait_until};

fn warning(sandbox: &Sandbox, name: &str) -> String {
    let status = Status::when(sandbox, name, |it| {
        it.warning(name).is_some() && it.code == 0
    });
    status.warning(name).unwrap()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_read_only_disk_or_a_taken_port_is_a_warning_until_it_is_mended() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir /run/disk; mount -n -t tmpfs -o ro disk /run/disk");
    let _simulator = sandbox.simulator(&[]);
    for (path, cause) in [
        ("/run/disk/trace", "read-only"),
        ("/dev/full", "disk is full"),
    ] {
        let mut record = sandbox.gt87();
        record.args(["record", path]).args(&sandbox.run_args()[1..]);
        fails(record, 73, cause);
    }

    let taken = TcpListener::bind("127.0.0.1:9587").unwrap();
    let _daemon = sandbox.daemon(&[
        "--record",
        "/run/disk/trace",
        "--metrics-listen",
        "127.0.0.1:9587",
    ]);
    assert!(warning(&sandbox, "trace-unwritten").contains("The disk is read-only"));
    assert!(warning(&sandbox, "metrics-unserved").contains("127.0.0.1:9587"));
    drop(taken);
    sandbox.shell("mount -n -o remount,rw /run/disk");
    Status::when(&sandbox, "no warning", |it| {
        it.report["warnings"] == serde_json::json!([])
    });
    wait_until("a trace", || {
        replay::text("/run/disk/trace".as_ref()).contains("served")
    });
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_full_disk_is_named_and_nothing_stored_is_lost_to_it() {
    let sandbox = Sandbox::new();
    sandbox.shell(
        "mkdir /run/disk; mount -n -t tmpfs -o size=64k disk /run/disk; ln -s /run/disk state
         head -c 60k /dev/zero >state/filler",
    );
    let _simulator = sandbox.simulator(&[]);
    let mut daemon = sandbox.daemon(&["--record", "state/trace"]);
    for name in ["trace-unwritten", "state-unwritten"] {
        let text = warning(&sandbox, name);
        assert!(
            text.contains("The disk is full") && !text.contains("`state-dir`"),
            "{text}"
        );
    }
    let before = sandbox.read("state/trace");
    sandbox.shell("mount -n -o remount,size=1m /run/disk");
    Status::when(&sandbox, "no warning", |it| {
        it.report["warnings"] == serde_json::json!([])
    });
    assert!(sandbox.read("state/last-served.json").contains("unix"));
    sandbox.truth().wait(6);
    daemon.stop();
    assert!(before.contains("bytes") && sandbox.read("state/trace").starts_with(&before));
    assert!(replay::text(sandbox.path("state/trace").as_ref()).contains("served"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_trace_that_blocks_or_passes_the_limit_on_file_size_ends_nothing() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    sandbox.shell("mkfifo pipe");
    let blocked = sandbox.daemon(&["--sock", consumer.path(), "--record", "pipe"]);
    consumer.fresh();
    drop(blocked);

    let daemon = sandbox.daemon(&["--record", "trace"]);
    daemon.wait_for_line("opened");
    sandbox.shell(&format!("prlimit --fsize=4096 --pid {}", daemon.pid()));
    assert!(warning(&sandbox, "trace-unwritten").contains("ulimit -f"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_stall_of_the_host_is_not_blamed_on_the_receiver() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let mut daemon = sandbox.daemon(&["--sock", consumer.path(), "--record", "trace"]);
    consumer.fresh();
    let before = daemon.log().len();
    // Each begins and ends at another point of the second.
    for (after, length) in [(100, 4300), (400, 750), (800, 1500)] {
        thread::sleep(Duration::from_millis(after));
        daemon.signal(Signal::SIGSTOP);
        thread::sleep(Duration::from_millis(length));
        daemon.signal(Signal::SIGCONT);
        sandbox.truth().wait(3);
        consumer.fresh();
    }
    daemon.stop();
    let log = daemon.log().split_off(before);
    let mut warnings = log.lines().filter(|line| line.contains("WARN")).peekable();
    assert!(
        warnings.peek().is_some() && warnings.all(|line| line.contains("host-stalled")),
        "{log}"
    );
    let replayed = replay::text(sandbox.path("trace").as_ref());
    assert!(replayed.contains("withheld host-stalled"), "{replayed}");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn another_users_home_is_passed_over_and_named() {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!(
        "mkdir -m 700 /run/roots /run/nobodys; chown {NOBODY} /run/nobodys"
    ));
    let with = |mut command: std::process::Command, home: &str, words: &str| {
        command.env("HOME", home).env_remove("XDG_STATE_HOME");
        command
            .args(words.split(' '))
            .args(["--config", &sandbox.write("empty.toml", "")]);
        command
    };
    let nobody = |home, words| with(sandbox.gt87_unprivileged(), home, words);
    fails(
        nobody("/run/roots", "status"),
        69,
        "HOME names another user's directory",
    );

    // The packaged service is found all the same.
    let run = "run --device absent --state-dir state --control /run/gt87/control.sock";
    let mut service = sandbox.spawn(&mut with(sandbox.gt87(), "/run/roots", run));
    service.wait_for_line("cannot open");
    fails(nobody("/run/roots", "status"), 75, "");
    service.stop();

    let as_root = with(sandbox.command(binary()), "/run/nobodys", "status");
    let own = sandbox.spawn(&mut nobody("/run/nobodys", "run --device absent"));
    own.wait_for_line("cannot open");
    fails(
        as_root,
        69,
        "give --state-dir /run/nobodys/.local/state/gt87",
    );
}

/// A receiver at `tty` that sends this every second, and hears nothing.
fn impostor(sandbox: &Sandbox, bytes: &'static [u8]) {
    let port = openpty(None, None).unwrap();
    let name = ttyname(&port.slave).unwrap();
    sandbox.shell(&format!(
        "ln -s {} tty; stty -F tty raw -echo",
        name.display()
    ));
    thread::spawn(move || {
        let (mut line, _kept_open) = (File::from(port.master), port.slave);
        while line.write_all(bytes).is_ok() {
            thread::sleep(Duration::from_secs(1));
        }
    });
}

fn doctor(sandbox: &Sandbox) -> String {
    let mut command = sandbox.gt87();
    command.args(["doctor", "--device", "tty", "--state-dir", "state"]);
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn motorola_binary_is_named_by_every_command() {
    let sandbox = Sandbox::new();
    impostor(&sandbox, b"@@Ha\0\0\0\0\0\0\0\0\0\0\0\0)\r\n");
    let diagnosis = doctor(&sandbox);
    assert!(diagnosis.contains("[motorola-binary]"), "{diagnosis}");
    let mut show = sandbox.gt87();
    show.args([
        "receiver",
        "show",
        "--device",
        "tty",
        "--state-dir",
        "state",
    ]);
    fails(show, 69, "Motorola binary");
    sandbox.daemon(&[]).wait_for_line("motorola-binary");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn rmc_without_tps1_points_to_another_make_of_receiver() {
    let sandbox = Sandbox::new();
    impostor(
        &sandbox,
        b"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n",
    );
    let diagnosis = doctor(&sandbox);
    assert!(
        diagnosis.contains("[no-tps1]") && diagnosis.contains("other makes"),
        "{diagnosis}"
    );
    let line = sandbox.daemon(&[]).wait_for_line("no-tps1");
    assert!(line.contains("another make of receiver"), "{line}");
}
