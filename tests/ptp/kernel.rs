//! A kernel PHC in the guest: steered by ts2phc, and as the pulse source.

use std::fs::File;
use std::io;
use std::net::TcpListener;
use std::thread;
use std::time::Duration;

use nix::sys::termios::{FlushArg, tcflush};

use crate::peers::{FEED, Ptp4l, contrib, leap_file, link, report};
use crate::support::consumers::Segment;
use crate::support::guest::{self, Guest};
use crate::support::peers::Chronyd;
use crate::support::process::Process;
use crate::support::{NANOS, rig, wait_for, wait_until};

const MILLISECOND: i64 = NANOS / 1000;
/// True UTC less the guest's clock, which nothing here steers.
const OFFSET: i64 = 3_250_000_000;
const YEAR_2090: i64 = 3_786_912_000;

fn simulator(guest: &Guest) -> Process {
    guest.simulator(&["--pps-out", "/dev/gt87-pulse", "--offset", "3.25s"])
}

fn phc_ctl(guest: &Guest, commands: &[&str]) -> String {
    let mut command = guest.peer("phc_ctl");
    let output = command
        .args(["-q", "/dev/ptp0", "--"])
        .args(commands)
        .output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

/// Waits until the PHC is this many seconds ahead of true UTC.
#[track_caller]
fn wait_for_phc(guest: &Guest, seconds: i64) {
    wait_until(&format!("the PHC to be {seconds} s ahead of UTC"), || {
        let answer = phc_ctl(guest, &["cmp"]);
        let system_less_phc = answer
            .rsplit(' ')
            .next()
            .unwrap()
            .trim()
            .trim_end_matches("ns");
        let ahead = -system_less_phc.parse::<i64>().expect(&answer) - OFFSET;
        println!("PHC - UTC: {ahead} ns");
        thread::sleep(Duration::from_millis(300));
        (ahead - seconds * NANOS).abs() < MILLISECOND
    });
}

/// With the configuration in `contrib`, less what `changes` replaces.
fn ts2phc(guest: &Guest, changes: &[(&str, &str)]) -> Process {
    let leaps = leap_file(guest, YEAR_2090);
    let config = [("/usr/share/zoneinfo/leap-seconds.list", &*leaps)]
        .iter()
        .chain(changes)
        .fold(contrib("ts2phc.cfg"), |config, (old, new)| {
            assert!(config.contains(old), "ts2phc.cfg lacks {old}");
            config.replace(old, new)
        });
    let config = guest.write("ts2phc.cfg", config);
    guest.spawn(
        guest
            .peer("ts2phc")
            .args(["-s", "nmea", "-m", "-q", "-f", &config]),
    )
}

/// Passes the receiver's own sentences to one client of the feed's address, until it goes away.
fn serve_raw_stream(guest: &Guest) -> thread::JoinHandle<()> {
    let (listener, tty) = (TcpListener::bind(FEED).unwrap(), guest.tty());
    let mut port = File::open(&tty).unwrap();
    guest.shell(&format!("stty -F {tty} 38400 raw -echo"));
    thread::spawn(move || {
        let (mut client, _) = listener.accept().unwrap();
        // Bytes that were waiting would reach ts2phc late.
        tcflush(&port, FlushArg::TCIFLUSH).unwrap();
        let _ = io::copy(&mut port, &mut client);
    })
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn ts2phc_puts_the_phc_on_tai() {
    guest::run("kernel::ts2phc_puts_the_phc_on_tai", |guest| {
        let _simulator = simulator(guest);
        link(guest);
        let ptp4l = Ptp4l::grandmaster(guest);
        let config = guest.write("gt87.toml", contrib("gt87.toml"));
        let leaps = leap_file(guest, YEAR_2090);
        let args = ["--config", &config, "--leap-file", &leaps];

        println!("The receiver's own stream is a second ahead.");
        let relay = serve_raw_stream(guest);
        let steering = ts2phc(guest, &[]);
        wait_for_phc(guest, 38);
        drop(steering);
        relay.join().unwrap();

        println!("That is seen without a pulse, and ptp4l claims nothing.");
        let mut daemon = guest.bare_daemon(&args);
        daemon.wait_for_line("the PHC /dev/ptp0 is one second ahead of TAI");
        wait_until("the status to show that second", || {
            let offset = report(guest)["phc"]["offset_ns"].as_i64();
            offset.is_some_and(|offset| (offset - NANOS).abs() < 100 * MILLISECOND)
        });
        guest.truth().wait(3);
        ptp4l.assert_settings(&["clockClass 248", "currentUtcOffsetValid 1"]);

        println!("The feed puts it right, even on a card that stamps both edges.");
        let _steering = ts2phc(guest, &[("polarity rising", "polarity both")]);
        wait_for_phc(guest, 37);
        ptp4l.wait_for_settings(&["clockClass 6", "clockAccuracy 0xfe", "currentUtcOffset 37"]);

        println!("The same ts2phc finds the next daemon, whose pulse measures the PHC.");
        daemon.stop();
        let daemon = guest.bare_daemon(&[&args[..], &["--pps", "/dev/pps0"]].concat());
        daemon.wait_for_line("ptp4l now announces class 6");
        ptp4l.wait_for_settings(&["clockClass 6", "clockAccuracy 0x27"]);
        // By now the first daemon's last RMC is too old for ts2phc to count on from.
        guest.truth().wait(1);
        phc_ctl(guest, &["adj", "-100.4"]);
        wait_for_phc(guest, 37);

        println!("chronyd gets UTC from that clock.");
        let refclock = contrib("chrony-phc.conf");
        let config = guest.write("chrony.conf", refclock + "port 0\ncmdport 0\n");
        let mut chronyd = guest.peer("chronyd");
        let chronyd = guest.spawn(chronyd.args(["-d", "-x", "-u", "root", "-f", &config]));
        let line = chronyd.wait_for_line("System clock wrong by");
        let wrong_by: f64 = line.rsplit(' ').nth(1).unwrap().parse().unwrap();
        assert!((wrong_by - 3.25).abs() < 0.01, "{line}");
    });
}

/// Every sample is within a millisecond, so of the right edge, and soon one is within `close`.
#[track_caller]
fn assert_true_samples(segment: &Segment, close: i64) {
    let mut count = 0;
    wait_for("close samples", || {
        let error = segment.next().offset - OFFSET;
        println!("error: {error} ns");
        assert!(error.abs() < MILLISECOND);
        count += 1;
        (count >= 3 && error.abs() <= close).then_some(())
    });
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn a_pin_is_the_only_pulse_source() {
    guest::run("kernel::a_pin_is_the_only_pulse_source", |guest| {
        guest.set_module("plugged", "0");
        // Nothing steers this PHC: its time and its rate are its own.
        phc_ctl(guest, &["set", "1000000.7", "freq", "40000"]);
        let mut receiver = simulator(guest);

        let daemon = guest.bare_daemon(&["--pps", "/dev/ptp0", "--pps-pin", "2"]);
        daemon.wait_for_line("it has no pin 2. Set `pps-pin` below 1");
        drop(daemon);

        let socket = "/run/chrony.gt87.sock";
        let chronyd = Chronyd::start(guest, &format!("SOCK {socket}"));
        let daemon = guest.bare_daemon(&["--pps", "/dev/ptp0", "--sock", socket, "--shm", "1"]);
        daemon.wait_for_line("by PTP_SYS_OFFSET_EXTENDED");
        let segment = Segment::attach(1);
        assert_true_samples(&segment, 20_000);
        chronyd.wait_until_selected();
        let offsets = chronyd.offsets(3);
        assert!(
            offsets.iter().all(|offset| (offset - 3.25).abs() < 1e-3),
            "{offsets:?}"
        );

        println!("The card is replaced by one that stamps both edges, and has precise readings.");
        receiver.stop();
        drop(daemon);
        let (busybox, module) = (rig("root/bin/busybox"), rig("gt87_test.ko"));
        guest.shell(&format!(
            "{0} rmmod gt87_test; {0} insmod {1} plugged=0 phc_precise=1 phc_both_edges=1",
            busybox.display(),
            module.display()
        ));
        let _receiver = simulator(guest);
        let daemon = guest.bare_daemon(&["--pps", "/dev/ptp0", "--pps-edge=assert", "--shm=2"]);
        daemon.wait_for_line("by PTP_SYS_OFFSET_PRECISE");
        let segment = Segment::attach(2);
        assert_true_samples(&segment, 2);

        println!("Setting the PHC costs no more than a few samples.");
        phc_ctl(guest, &["set", "5000.3"]);
        assert_true_samples(&segment, 2);
    });
}
