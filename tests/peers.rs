//! The built binary against real chronyd, ntpd and ntpshmmon, through its `PPS_FETCH` path.

mod support;

use support::consumers::Segment;
use support::peers::{Chronyd, Ntpd};
use support::process::Process;
use support::sandbox::Sandbox;
use support::{NANOS, nanos};

/// Neither zero nor whole, so that a wrong sign or a wrong second shows.
const OFFSET: &str = "3.000123456";
const CHRONY_SOCK: &str = "/run/chrony.gt87.sock";
const SOCK_REFCLOCK: &str = "SOCK /run/chrony.gt87.sock";

fn simulator(sandbox: &Sandbox) -> Process {
    sandbox.simulator(&["--offset", &format!("{OFFSET}s")])
}

#[track_caller]
fn assert_follows_us(chronyd: &Chronyd, offset: f64) {
    chronyd.wait_until_selected();
    for logged in chronyd.offsets(3) {
        assert!((logged - offset).abs() < 1e-6, "chronyd logged {logged}");
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chronyd_selects_us_over_sock() {
    let sandbox = Sandbox::new();
    let chronyd = Chronyd::start(&sandbox, SOCK_REFCLOCK);
    let _simulator = simulator(&sandbox);
    let _daemon = sandbox.daemon(&["--sock", CHRONY_SOCK]);
    assert_follows_us(&chronyd, OFFSET.parse().unwrap());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chronyd_selects_us_over_shm() {
    let sandbox = Sandbox::new();
    let chronyd = Chronyd::start(&sandbox, "SHM 1");
    let _simulator = sandbox.simulator(&["--offset", "-250us"]);
    let _daemon = sandbox.daemon(&["--shm", "1"]);
    assert_follows_us(&chronyd, -250e-6);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chronyd_may_start_late_and_restart() {
    let sandbox = Sandbox::new();
    let _simulator = simulator(&sandbox);
    let daemon = sandbox.daemon(&["--sock", CHRONY_SOCK]);
    daemon.wait_for_line("Start chronyd");

    // Stopped, chronyd removes its socket; killed, it leaves a dead one.
    let mut stopped = Chronyd::start(&sandbox, SOCK_REFCLOCK);
    assert_follows_us(&stopped, OFFSET.parse().unwrap());
    stopped.process.stop();
    sandbox.truth().wait(2);

    let killed = Chronyd::start(&sandbox, SOCK_REFCLOCK);
    assert_follows_us(&killed, OFFSET.parse().unwrap());
    drop(killed);
    sandbox.truth().wait(2);

    let last = Chronyd::start(&sandbox, SOCK_REFCLOCK);
    assert_follows_us(&last, OFFSET.parse().unwrap());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ntpd_selects_us_over_shm() {
    let sandbox = Sandbox::new();
    let _simulator = simulator(&sandbox);
    let _daemon = sandbox.daemon(&["--shm", "1"]);
    let ntpd = Ntpd::start(&sandbox, 1);
    ntpd.wait_until_selected();
    for logged in ntpd.offsets(2) {
        let error = logged - OFFSET.parse::<f64>().unwrap();
        assert!(error.abs() < 2e-9, "ntpd logged {logged}");
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ntpshmmon_reads_both_units() {
    let sandbox = Sandbox::new();
    let _simulator = simulator(&sandbox);
    let _daemon = sandbox.daemon(&["--shm", "1", "--shm-serial", "0"]);
    // It looks for segments only as it starts.
    Segment::attach(1).next();
    let monitor = sandbox.spawn(&mut sandbox.peer("ntpshmmon"));

    // The columns: "sample", unit, when seen, host's clock, true time, leap, precision.
    let errors = |unit: &str| {
        monitor.wait_for_lines(unit, 5);
        let lines = monitor.lines_with(unit);
        let errors = lines[..5].iter().map(|line| {
            let columns: Vec<_> = line.split_whitespace().collect();
            (nanos(columns[4]) - nanos(columns[3]) - nanos(OFFSET)).abs()
        });
        let mut errors: Vec<_> = errors.collect();
        errors.sort_unstable();
        errors
    };
    assert_eq!(errors("sample NTP1"), [0; 5]);
    // A busy host can deliver a burst late, so only the median has to be close.
    let coarse = errors("sample NTP0");
    assert!(
        coarse[2] < NANOS / 20 && coarse[4] < NANOS / 2,
        "{coarse:?}"
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn peers_cannot_reach_the_host() {
    const CAP_SYS_TIME: u64 = 1 << 25;
    let namespaces = "readlink /proc/self/ns/mnt /proc/self/ns/ipc /proc/self/ns/net";
    let mut outside = std::process::Command::new("sh");
    let outside = outside.args(["-c", namespaces]).output().unwrap().stdout;

    let sandbox = Sandbox::new();
    let inside = sandbox.shell(namespaces);
    assert_eq!(inside.lines().count(), 3);
    for namespace in String::from_utf8(outside).unwrap().lines() {
        assert!(!inside.contains(namespace), "{namespace} is the host's");
    }
    let permitted = sandbox.shell("awk '/^CapPrm/ { printf $2 }' /proc/self/status");
    assert_eq!(
        u64::from_str_radix(&permitted, 16).unwrap() & CAP_SYS_TIME,
        0
    );
}
