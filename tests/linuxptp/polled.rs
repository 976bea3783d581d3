//! ts2phc on a guest PHC that polls for the pulse, and loses the stamp when it is read.

use std::fs;

use crate::peers::{FEED, contrib, leap_file, report};
use crate::support::guest::{self, Guest};
use crate::support::process::Process;
use crate::support::{NANOS, rig, wait_for};
use crate::versions::{doctor, program};

const YEAR_2090: i64 = 3_786_912_000;
const PPS: &[&str] = &["--pps", "/dev/pps0"];

struct Board {
    ts2phc: Process,
    daemon: Process,
    _simulator: Process,
}

impl Board {
    /// The PHC starts on TAI, so that an offset in ts2phc's log is an error against true time.
    fn start(guest: &Guest, version: &str, file: &str, pps: &[&str]) -> Self {
        guest.shell(&format!(
            "{busybox} rmmod gt87_test; {busybox} insmod {} phc_polled=1
             {} -q /dev/ptp0 adj 40.25",
            rig("gt87_test.ko").display(),
            rig("bin/phc_ctl").display(),
            busybox = rig("root/bin/busybox").display(),
        ));
        let simulator = guest.simulator(&["--pps-out", "/dev/gt87-pulse", "--offset", "3.25s"]);
        let leaps = leap_file(guest, YEAR_2090);
        let args = [
            "--nmea-listen",
            FEED,
            "--phc=/dev/ptp0",
            "--leap-file",
            &leaps,
        ];
        let daemon = guest.bare_daemon(&[&args, pps].concat());
        let config = contrib(file).replace("/usr/share/zoneinfo/leap-seconds.list", &leaps);
        let config = guest.write("ts2phc.cfg", config);
        let mut command = guest.command(program(version, "ts2phc"));
        command.args(["-s", "nmea", "-m", "-q", "-l", "7", "-f", &config]);
        Self {
            ts2phc: guest.spawn(&mut command),
            daemon,
            _simulator: simulator,
        }
    }

    /// When ts2phc took each pulse, in seconds, and the offset that it found.
    fn samples(&self) -> Vec<(f64, i64)> {
        let sample = |line: &String| {
            let at = line.split(['[', ']']).nth(1)?.parse().ok()?;
            let (offset, _) = line.split_once(" offset ")?.1.trim().split_once(' ')?;
            Some((at, offset.parse().ok()?))
        };
        let lines = self.ts2phc.lines_with(" freq ");
        lines.iter().filter_map(sample).collect()
    }

    /// The offsets of those that it took of the next `count` pulses.
    fn offsets(&self, guest: &Guest, count: u32) -> Vec<i64> {
        let first = wait_for("a sample", || Some(self.samples().first()?.0));
        (0..count + 2).for_each(|_| guest.truth().wait(1));
        let window = first + 0.5..first + 0.5 + f64::from(count);
        let samples = self.samples().into_iter();
        let samples = samples.filter(|(at, _)| window.contains(at));
        samples.map(|(_, offset)| offset).collect()
    }
}

fn takes_the_pulses(guest: &Guest, version: &str, file: &str, pps: &[&str]) {
    let board = Board::start(guest, version, file, pps);
    let offsets = board.offsets(guest, 100);
    let is_wrong = |offset: &&i64| offset.abs() > NANOS / 100;
    let wrong = offsets.iter().filter(is_wrong).count();
    let erased = || fs::read_to_string("/sys/module/gt87_test/parameters/phc_erased").unwrap();
    let report = report(guest);
    // Seconds that were late or withheld point to a busy host, and erased stamps to the daemon.
    println!(
        "{version}: {} of 100 pulses, {wrong} wrong, {} erased, {} late\n{}\n{}",
        offsets.len(),
        erased().trim(),
        report["feed"]["late_seconds"],
        report["phc"],
        board.daemon.log()
    );
    assert!((99..=100).contains(&offsets.len()) && wrong == 0);
    assert_eq!(report["phc"]["on_tai"], true);
    if !pps.is_empty() {
        // Any more, and ptp4l could not announce 100 us.
        wait_for("a close reading", || {
            let doubt = crate::peers::report(guest)["phc"]["uncertainty_ns"].as_i64();
            doubt.filter(|&doubt| doubt < 75_000)
        });
    }

    println!("doctor knows the card, and never reads it.");
    drop(board.daemon);
    let before = erased();
    for _ in 0..10 {
        let args = ["--phc=/dev/ptp0", "--nmea-listen", FEED];
        let diagnosis = doctor(guest, version, &args);
        diagnosis.fails_only("port-missing", &[]);
        assert!(diagnosis.confirms("Raspberry Pi CM4"), "{diagnosis}");
    }
    assert_eq!(erased(), before);
}

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn version_3_1_1_takes_the_pulses() {
    guest::run("polled::version_3_1_1_takes_the_pulses", |guest| {
        takes_the_pulses(guest, "3.1.1", "ts2phc.cfg", PPS);
    });
}

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn version_4_4_takes_the_pulses() {
    guest::run("polled::version_4_4_takes_the_pulses", |guest| {
        takes_the_pulses(guest, "4.4", "ts2phc-cm4-4.4.cfg", PPS);
    });
}

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn version_4_4_takes_them_without_pps() {
    guest::run("polled::version_4_4_takes_them_without_pps", |guest| {
        takes_the_pulses(guest, "4.4", "ts2phc-cm4-4.4.cfg", &[]);
    });
}

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn the_plain_file_is_wrong_with_4_4() {
    guest::run("polled::the_plain_file_is_wrong_with_4_4", |guest| {
        let board = Board::start(guest, "4.4", "ts2phc.cfg", PPS);
        wait_for("a pulse that is taken for the next second", || {
            let mut samples = board.samples().into_iter();
            samples.find(|(_, offset)| (offset + NANOS).abs() < NANOS / 100)
        });
        drop(board.daemon);
        doctor(guest, "4.4", &["--nmea-listen", FEED])
            .fails("ts2phc-timing", &["`ts2phc.nmea_delay -350000000`"]);
    });
}
