//! The NMEA feed and its clients.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddrV4, TcpListener, TcpStream};
use std::os::fd::AsRawFd;

use chrono::DateTime;
use nix::sys::signal::Signal;
use nix::sys::socket::{self, AddressFamily, SockFlag, SockType, SockaddrIn, sockopt};
use serde_json::Value;

use crate::peers::{FEED, FeedClient, daemon_without_pulse, leap_file, report};
use crate::support::process::Process;
use crate::support::sandbox::Sandbox;
use crate::support::truth::CheckedSock;
use crate::support::{wait_for, wait_until};

fn follows_the_antenna(sandbox: &Sandbox, simulator: &Process) {
    let client = FeedClient::connect(sandbox);
    let mut run = 0;
    client.until("three prompt seconds in a row", |rmc| {
        run = if rmc.prompt { run + 1 } else { 0 };
        run == 3
    });

    simulator.tell("antenna-loss");
    let labelled = sandbox.truth().now() + 2;
    let mut void = 0;
    client.until("status V, each second", |rmc| {
        assert!(rmc.valid.is_none_or(|second| second <= labelled));
        void += u32::from(rmc.valid.is_none());
        void == 4
    });

    simulator.tell("antenna-return");
    client.until("status A again", |rmc| rmc.prompt);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn names_the_pulse_just_past() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&["--offset", "3.3s"]);
    let daemon = sandbox.daemon(&["--nmea-listen", FEED]);
    follows_the_antenna(&sandbox, &simulator);
    sandbox.assert_idle(&daemon);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn needs_no_pulse() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&["--offset", "-7.6s"]);
    let _daemon = daemon_without_pulse(&sandbox, &["--nmea-listen", FEED]);
    follows_the_antenna(&sandbox, &simulator);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn gives_gpsd_the_time_the_position_and_the_sky() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--offset", "3.3s"]);
    let daemon = sandbox.daemon(&["--nmea-listen", FEED]);
    daemon.wait_for_line("serving NMEA on");
    let source = format!("tcp://{FEED}");
    let _gpsd = sandbox.spawn(
        sandbox
            .peer("gpsd")
            .args(["-N", "-n", "-S", "2947", &source]),
    );
    wait_until("gpsd", || TcpStream::connect("127.0.0.1:2947").is_ok());
    let watcher = sandbox.spawn(sandbox.peer("gpspipe").args(["-w", "127.0.0.1:2947"]));
    let latest = |class: &str| {
        let lines = watcher.lines_with(&format!(r#""class":"{class}""#));
        serde_json::from_str::<Value>(lines.last()?).ok()
    };

    let mut right = Vec::new();
    wait_until("three fixes that name the present second", || {
        let fix = latest("TPV").filter(|fix| fix["mode"] == 3 && fix["lat"].is_f64());
        let time = fix.and_then(|fix| DateTime::parse_from_rfc3339(fix["time"].as_str()?).ok());
        if let Some(named) = time.map(|time| time.timestamp()) {
            let now = sandbox.truth().now();
            assert!(
                named <= now,
                "gpsd is ahead, as on the receiver's own stream"
            );
            right.extend((named == now && !right.contains(&now)).then_some(now));
        }
        right.len() == 3
    });
    wait_until("satellites", || {
        latest("SKY").is_some_and(|sky| sky["satellites"][3]["PRN"].is_u64())
    });
}

/// With the smallest buffer that the kernel allows, so that it fills in seconds.
fn client_that_never_reads() -> TcpStream {
    let (family, kind) = (AddressFamily::Inet, SockType::Stream);
    let client = socket::socket(family, kind, SockFlag::SOCK_CLOEXEC, None).unwrap();
    socket::setsockopt(&client, sockopt::RcvBuf, &1).unwrap();
    let address = SockaddrIn::from(FEED.parse::<SocketAddrV4>().unwrap());
    socket::connect(client.as_raw_fd(), &address).unwrap();
    client.into()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn clients_cost_no_sample() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let _simulator = sandbox.simulator(&[]);
    let _daemon = sandbox.daemon(&["--nmea-listen", FEED, "--sock", consumer.path()]);
    let first_client = FeedClient::connect(&sandbox);
    let mut deaf = client_that_never_reads();
    deaf.write_all(b"?WATCH={\"enable\":true};\n").unwrap();

    // A hundred more connect at each pulse, and stay until the next.
    let (mut last, mut run, mut crowd) = (consumer.next().second(), 0, Vec::new());
    let mut deaf_was_dropped = false;
    consumer.until(
        "eight samples in a row, and the deaf client's end",
        |sample| {
            crowd = (0..100)
                .map(|_| TcpStream::connect(FEED).unwrap())
                .collect();
            run = if sample.second() == last + 1 {
                run + 1
            } else {
                0
            };
            last = sample.second();
            deaf_was_dropped |= deaf.take_error().unwrap().is_some();
            run >= 8 && deaf_was_dropped
        },
    );

    let served = crowd.iter().filter(|client| client.peek(&mut [0]).is_ok());
    assert!(served.count() < 32, "the number of clients is not bounded");
    first_client.until("the first client's next RMC", |rmc| rmc.valid > Some(last));
    let feed = &report(&sandbox)["feed"];
    assert!(feed["dropped_clients"].as_u64() >= Some(1), "{feed}");
    assert!(feed["refused_clients"].as_u64() >= Some(68), "{feed}");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn waits_for_its_port_and_resets_clients_when_killed() {
    let sandbox = Sandbox::new();
    let squatter = TcpListener::bind(FEED).unwrap();
    // With no receiver at all, it still has to speak, or ts2phc would reconnect every two seconds.
    let daemon = sandbox.daemon(&["--nmea-listen", FEED]);
    daemon.wait_for_line("another program has the port");
    drop(squatter);
    daemon.wait_for_line("serving NMEA on");

    let mut client = wait_for("the feed", || TcpStream::connect(FEED).ok());
    let mut start = [0; 10];
    client.read_exact(&mut start).unwrap();
    assert_eq!(&start, b"$GNRMC,,V,");
    daemon.signal(Signal::SIGKILL);
    let end = client
        .read_to_end(&mut Vec::new())
        .map_err(|error| error.kind());
    assert_eq!(end, Err(ErrorKind::ConnectionReset));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn judges_the_leap_file_by_the_receivers_date() {
    let sandbox = Sandbox::new();
    let file = leap_file(&sandbox, 3_786_912_000);
    let _simulator = sandbox.simulator(&["--start", "2090-03-01T00:00:00Z"]);
    let daemon = sandbox.daemon(&["--nmea-listen", FEED, "--leap-file", &file]);
    daemon.wait_for_line("expired on 2090-01-01, so ts2phc rejects every sample");
    wait_until("the status to say so", || {
        report(&sandbox)["leap_file"]["expired"] == true
    });
}
