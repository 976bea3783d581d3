//! Nothing around the daemon may hold up a sample or cost a stored file, and no second daemon may
//! disturb the first.

mod support;

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::os::unix::net::UnixStream;

use support::consumers::{Segment, Sock};
use support::operator::Site;
use support::sandbox::Sandbox;
use support::truth::CheckedSock;
use support::wait_until;

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_name_service_that_hangs_delays_no_sample() {
    let sandbox = Sandbox::new();
    let (good, _closed) = (
        CheckedSock::new(&sandbox),
        Sock::bind(&sandbox.path("closed.sock")),
    );
    let _closed_segment = Segment::create(1, 96, 0o600);
    let simulator = sandbox.simulator(&["--at", "0:antenna-loss"]);
    sandbox.shell(&format!("chmod 666 {}; chmod 600 closed.sock", good.path()));
    let mut command = sandbox.gt87_unprivileged();
    command.args(sandbox.run_args());
    command.args(["--sock", "closed.sock", "--sock", good.path(), "--shm", "1"]);
    let daemon = sandbox.spawn(&mut command);
    daemon.wait_for_line("starting");
    // Opening a FIFO that nobody writes never returns. The mount is this sandbox's own.
    sandbox.shell("mkfifo -m 644 users; mount -n --bind users /etc/passwd");
    simulator.tell("antenna-return");
    for _ in 0..5 {
        good.next();
    }

    let status = sandbox
        .gt87()
        .args(["status", "--state-dir", "state"])
        .output()
        .unwrap();
    assert_eq!(status.status.code(), Some(74));
    assert!(String::from_utf8_lossy(&status.stdout).contains("Permission denied"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_survey_is_stored_while_the_traces_disk_stalls() {
    let site = Site::new("--survey-speed 20");
    site.sandbox.shell("mkfifo trace");
    let mut options = File::options();
    options
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK);
    let mut never_read = options.open(site.sandbox.path("trace")).unwrap();
    while never_read.write(b"#").is_ok() {}

    let _daemon = site.daemon(&["--record", "trace"]);
    site.run("survey --duration 2m --no-wait");
    wait_until("the stored position", || site.stored("state").is_some());
    assert!(site.sandbox.read("state/last-served.json").contains("unix"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_second_daemon_for_the_same_port_or_trace_stops_and_touches_nothing() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let first = sandbox.daemon(&["--sock", consumer.path(), "--record", "trace"]);
    consumer.next();
    sandbox.shell("echo older >trace.1; ln -s tty alias; ln -s . here");
    let inode = || fs::metadata(sandbox.path("trace")).unwrap().ino();
    let (before, tty) = (inode(), sandbox.tty());

    for (device, trace, state, thing) in [
        (tty.as_str(), "trace", "state", "port"),
        ("alias", "other.trace", "other", "port"),
        ("absent", "here/trace", "other", "trace"),
        ("absent", "trace.1", "other", "trace"),
    ] {
        let mut command = sandbox.gt87();
        command.args(["run", "--device", device, "--record", trace]);
        let mut second = sandbox.spawn(command.args(["--state-dir", state, "--shm-serial", "3"]));
        assert_eq!(second.wait().code(), Some(78));
        let message = format!("(process {}) already uses the {thing}", first.pid());
        assert!(second.log().contains(&message), "{}", second.log());
    }
    assert_eq!(
        (inode(), sandbox.read("trace.1").as_str()),
        (before, "older\n")
    );
    assert_eq!(
        sandbox.shell("find . -name 'other*'; tail -n +2 /proc/sysvipc/shm"),
        ""
    );
    consumer.fresh();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_port_that_is_not_plugged_in_is_claimed_too() {
    let sandbox = Sandbox::new();
    let mut first = sandbox.daemon(&[]);
    first.wait_for_line("cannot open");
    assert_eq!(sandbox.daemon(&[]).wait().code(), Some(78));
    first.stop();
    sandbox.daemon(&[]).wait_for_line("cannot open");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_daemon_whose_state_directory_is_taken_serves_and_stays_out_of_it() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.gt87();
    let first = sandbox.spawn(command.args(["run", "--device", "absent", "--state-dir", "state"]));
    first.wait_for_line("cannot open");
    sandbox.write("state/last-served.json", "damaged");

    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let mut second = sandbox.daemon(&["--sock", consumer.path()]);
    consumer.next();
    second.stop();
    assert_eq!(
        second.lines_with("already uses the state directory").len(),
        1
    );
    assert!(second.lines_with("last-served.json").is_empty());
    assert_eq!(
        sandbox.shell("ls state; cat state/*.json"),
        "control.sock\nlast-served.json\ndamaged"
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn idle_connections_do_not_keep_status_out() {
    let site = Site::new("");
    let _daemon = site.daemon(&[]);
    let connect = |request: &str| {
        let mut stream = UnixStream::connect(site.sandbox.path("state/control.sock")).unwrap();
        // The daemon hangs up on a client too many.
        let _ = stream.write_all(request.as_bytes());
        stream
    };
    let mut idle = Vec::new();
    for request in ["", "sta", "relay\n"] {
        idle.extend((0..40).map(|_| connect(request)));
        let mut status = site.sandbox.gt87();
        let status = status
            .args(["status", "--json", "--state-dir", "state"])
            .output()
            .unwrap();
        let report: serde_json::Value = serde_json::from_slice(&status.stdout).unwrap();
        assert!(report["pid"].is_number(), "after {request:?}: {report}");
    }
}
