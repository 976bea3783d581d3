//! An output is healthy only if the right program takes its samples.

mod support;

use std::net::TcpStream;
use std::os::unix::net::UnixListener;

use nix::sys::signal::Signal;

use support::consumers::Sock;
use support::operator::succeeds;
use support::peers::{Chronyd, Ntpd};
use support::sandbox::Sandbox;
use support::status::{Status, reload};

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_socket_for_something_else_is_named_for_what_it_is() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    sandbox.shell("mkdir -m 700 /run/private; mkdir /run/systemd; touch /run/file");
    let (_notify, _stream) = (
        Sock::bind("/run/systemd/notify"),
        UnixListener::bind("/run/stream"),
    );
    let mut command = sandbox.peer("chronyd");
    command.args([
        "-d",
        "-x",
        "-u",
        "root",
        "port 0",
        "cmdport 0",
        "pidfile /run/pid",
    ]);
    command.args([
        "bindcmdaddress /run/private/cmd",
        "refclock SOCK /run/gps.sock",
    ]);
    let _chronyd = sandbox.spawn(&mut command);
    sandbox.shell("ln -s /run/private/cmd /run/link");
    let cases = [
        ("/run/gps.sock", ""),
        (
            "/run/private/cmd",
            "command socket, which takes no samples. Set `sock` to the path in chronyd's `refclock SOCK` line, /run/gps.sock",
        ),
        ("/run/link", "command socket"),
        ("/run/chrony/chronyd.sock", "command socket"),
        ("/run/systemd/notify", "a socket of systemd"),
        ("/run/stream", "a stream socket"),
        ("/run/file", "not a socket"),
    ];
    let daemon = sandbox.daemon(&cases.map(|(path, _)| ["--sock", path]).concat());
    daemon.wait_for_line("serving time");
    let status = Status::when(&sandbox, "each cause", |status| {
        (0..)
            .zip(cases)
            .all(|(place, (_, cause))| status.problem(place).contains(cause))
    });
    assert_eq!(status.problem(0), "");
    Status::when(&sandbox, "a failing output", |it| it.code == 74);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn an_unread_segment_warns_and_fails_only_if_nothing_is_read() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let config = sandbox.write("gt87.toml", "shm = 1");
    let daemon = sandbox.daemon(&["--config", &config]);
    let mut wait = sandbox.gt87();
    let mut wait = sandbox.spawn(wait.args(["status", "--state-dir", "state", "--wait"]));
    let is_unread = |status: &Status| status.warning("shm-unread").is_some();
    let status = Status::when(&sandbox, "the warning", |it| is_unread(it) && it.code == 74);
    assert!(status.report["outputs"][0]["sent"].as_u64() < Some(16));
    daemon.wait_for_line("shm-unread: no time daemon takes the samples in SHM unit 1");
    let page = sandbox
        .gt87()
        .args(["status", "--state-dir", "state"])
        .output();
    let page = String::from_utf8(page.unwrap().stdout).unwrap();
    assert!(
        page.contains("but nothing reads it") && page.contains("shm unread"),
        "{page}"
    );

    wait.wait_for_line("waiting: nothing reads the samples");

    let consumer = Sock::bind("/run/own.sock");
    succeeds(&mut reload(&sandbox, "shm = 1\nsock = '/run/own.sock'"));
    consumer.next();
    Status::when(&sandbox, "a mere warning", |it| {
        is_unread(it) && it.code == 0
    });
    assert!(wait.wait().success());
    succeeds(&mut reload(&sandbox, "shm = 1"));

    let chronyd = Chronyd::start(&sandbox, "SHM 1");
    Status::when(&sandbox, "chronyd's reading", |it| {
        !is_unread(it) && it.code == 0
    });
    // It is still attached.
    chronyd.process.signal(Signal::SIGSTOP);
    Status::when(&sandbox, "the warning again", |it| {
        is_unread(it) && it.code == 74
    });
    drop(chronyd);
    let _ntpd = Ntpd::start(&sandbox, 1);
    let status = Status::when(&sandbox, "ntpd's reading", |it| it.code == 0);
    assert_eq!(status.report["outputs"][0]["read"], true);
    sandbox.truth().wait(3);
    assert_eq!(daemon.lines_with("another program"), [""; 0]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_second_writer_fails_the_output() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let _chronyd = Chronyd::start(&sandbox, "SHM 1");
    let _daemon = sandbox.daemon(&["--shm", "1"]);
    Status::when(&sandbox, "service", |it| {
        it.report["outputs"][0]["read"] == true
    });

    let simulate = ["simulate", "--link", "tty2"];
    let _second_receiver = sandbox.spawn(sandbox.gt87().args(simulate));
    let run = "run --device tty2 --shm-serial 1 --state-dir other --not-before 2020-01-01";
    let _rival = sandbox.spawn(sandbox.gt87().args(run.split(' ')));
    Status::when(&sandbox, "the other writer", |it| {
        it.code == 74 && it.problem(0).contains("another program writes")
    });
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_hung_reader_is_noticed_under_systemds_queue_length_and_a_feed_without_clients_warns() {
    let sandbox = Sandbox::new();
    // This is the sandbox's own limit.
    sandbox.shell("echo 512 >/proc/sys/net/unix/max_dgram_qlen");
    let _hung = Sock::bind("/run/own.sock");
    let _simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&[
        "--sock",
        "/run/own.sock",
        "--nmea-listen",
        "127.0.0.1:10110",
    ]);
    Status::when(&sandbox, "the feed's warning", |it| {
        it.warning("feed-unread").is_some()
    });
    let _client = TcpStream::connect("127.0.0.1:10110").unwrap();
    Status::when(&sandbox, "its end", |it| {
        it.warning("feed-unread").is_none()
    });
    daemon.wait_for_line("stopped reading");
}
