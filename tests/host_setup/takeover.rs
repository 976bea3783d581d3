//! A host on which real gpsd has the receiver.

use crate::host::{CHRONY, Host};
use crate::support::process::Process;
use crate::support::wait_until;
use crate::terminal::Terminal;

const FLAGS: &str = "--not-before 2020-01-01 --state-dir /run/state";

fn with_gpsd(refclocks: &str) -> (Host, Process) {
    let host = Host::with_chrony();
    host.write(CHRONY, host.read(CHRONY) + refclocks);
    host.write("/etc/hosts", "127.0.0.1 localhost\n");
    let receiver = host.receiver("--offset 250us");
    host.run("systemctl", "start gpsd.service").is(0, &[]);
    assert_served_by(&host, "3.22");
    host.calls();
    (host, receiver)
}

#[track_caller]
fn assert_served_by(host: &Host, revision: &str) {
    wait_until(revision, || {
        let printed = host.run("gpspipe", "-w -n 6 -x 10 127.0.0.1:2947").stdout;
        printed.contains(&format!("\"rev\":\"{revision}")) && printed.contains("\"class\":\"TPV\"")
    });
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn it_takes_the_port_the_units_and_the_address_and_undo_gives_them_back() {
    let (host, _receiver) =
        with_gpsd("refclock SHM 0 refid NMEA noselect\nrefclock SHM 1 refid PPS poll 0\n");
    let before = host.files();
    host.setup(&format!("--dry-run {FLAGS}"))
        .is(0, &["gpsd-listen", "run systemctl mask gpsd.socket"]);
    assert_eq!((host.files(), host.calls()), (before.clone(), vec![]));

    host.setup(&format!("--yes {FLAGS}"))
        .is(0, &["has selected"]);
    let keys = ["device", "shm-serial", "shm", "gpsd-listen"].map(|key| host.key(key).unwrap());
    assert_eq!(keys, [r#""/dev/ttyAMA0""#, "0", "1", r#""127.0.0.1:2947""#]);
    host.run("chronyc", "-n sources").is(0, &["#* PPS"]);
    assert_served_by(&host, "gt87");
    assert!(host.calls().contains(&"mask gpsd.service".into()));
    host.setup(&format!("--yes {FLAGS}"))
        .is(0, &["nothing to change"]);

    host.setup("--undo --yes").is(0, &[]);
    assert_eq!(host.files(), before);
    assert_served_by(&host, "3.22");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn lines_that_only_suit_gpsd_become_comments() {
    let lines = [
        "refclock SHM 0 refid NMEA offset -0.95 noselect\n",
        "refclock PPS /dev/pps0 lock NMEA prefer\n",
        "refclock SOCK /run/chrony.ttyAMA0.sock\n",
    ];
    let (host, _receiver) = with_gpsd(&(lines.concat() + "refclock SHM 5 offset 37\n"));
    host.setup(&format!("--yes --no-start --pps /dev/pps0 {FLAGS}"))
        .is(0, &["stop gpsd for good"]);
    let comments =
        lines.map(|line| format!("# Off since `gt87 setup` took over from gpsd: {line}"));
    assert!(
        host.read(CHRONY)
            .ends_with(&(comments.concat() + "refclock SHM 5 offset 37\n"))
    );
    assert_eq!((host.key("shm-serial"), host.calls()), (None, vec![]));
    assert!(host.key("sock").is_some());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn gpsd_goes_on_after_a_no_and_after_a_failure() {
    let (host, _receiver) = with_gpsd("");
    let before = host.files();
    let mut operator = Terminal::setup(&host, FLAGS);
    operator.answers("Take over from gpsd?", "");
    operator.ended().is(64, &[]);
    assert_eq!(host.calls(), [""; 0]);

    let mut operator = Terminal::setup(
        &host,
        &format!("{FLAGS} --cable-delay 1ns --survey 1h --history 1d"),
    );
    operator
        .answers("Take over from gpsd?", "y")
        .answers("Go ahead?", "n");
    operator.ended().is(64, &["The host is as it was found"]);
    assert_eq!(host.calls(), ["stop gpsd.service", "start gpsd.service"]);
    assert_served_by(&host, "3.22");

    host.write("/run/units/fail", "restart gt87");
    host.setup(&format!("--yes {FLAGS}"))
        .is(69, &["The host is as it was found"]);
    assert_eq!(host.files(), before);
    assert_served_by(&host, "3.22");
}
