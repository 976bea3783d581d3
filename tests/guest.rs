//! The built binary on a real kernel: its PPS ioctls, its line discipline and its leap second,
//! with a chronyd that really steers the clock.

mod support;

use std::path::Path;
use std::time::Duration;

use nix::time::ClockId;
use pps_time::pps::{PPS_CAPTUREASSERT, PPS_CAPTUREBOTH, PPS_CAPTURECLEAR};

use support::guest::{self, Guest};
use support::peers::Chronyd;
use support::process::Process;
use support::truth::CheckedSock;
use support::{NANOS, wait_until};

const CHRONY_SOCK: &str = "/run/chrony.gt87.sock";
const REFCLOCK: &str = "SOCK /run/chrony.gt87.sock";
const MILLISECOND: i64 = NANOS / 1000;

/// The daemon on the kernel's PPS device, feeding chronyd and the checked socket.
fn daemon(guest: &Guest, consumer: &CheckedSock) -> Process {
    let outputs = ["--sock", CHRONY_SOCK, "--sock", consumer.path()];
    guest.bare_daemon(&[&["--pps", "/dev/pps0"], &outputs[..]].concat())
}

#[track_caller]
fn wait_until_clock_is_right(consumer: &CheckedSock) {
    let mut run = 0;
    consumer.until("the clock to stay within 1 ms", |sample| {
        let is_close = sample.offset.abs() < MILLISECOND;
        run = if is_close { run + 1 } else { 0 };
        run == 3
    });
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn chronyd_steps_and_slews_to_true_time() {
    guest::run("chronyd_steps_and_slews_to_true_time", |guest| {
        guest.set_clock("2021-03-04 05:06:07");
        let consumer = CheckedSock::new(guest);
        let _simulator = guest.wired_simulator(&["--start", "2027-06-01T12:00:00Z"]);
        let _daemon = daemon(guest, &consumer);
        assert!(consumer.fresh().offset > 6 * 365 * 86_400 * NANOS);

        // A sample that was stamped before the step and sent after it would cause another.
        let mut chronyd = Chronyd::steering(guest, REFCLOCK, "makestep 0.1 -1");
        wait_until_clock_is_right(&consumer);
        assert_eq!(chronyd.process.lines_with("clock was stepped").len(), 1);
        chronyd.process.stop();

        // Not allowed to step, chronyd now runs the clock 8% slow for some seconds.
        guest.set_clock("+0.9 seconds");
        let mut last = consumer.until("the new offset", |sample| sample.offset < -NANOS / 2);
        let _chronyd = Chronyd::steering(guest, REFCLOCK, "");
        consumer.until("two seconds in a row from the slew", |sample| {
            let previous = std::mem::replace(&mut last, sample);
            sample.second() == previous.second() + 1
                && sample.offset - previous.offset > 50 * MILLISECOND
        });
        wait_until_clock_is_right(&consumer);
    });
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn chronyd_announces_a_leap_on_its_day_only() {
    const MIDNIGHT: i64 = 1_814_400_000; // 2027-07-01

    guest::run("chronyd_announces_a_leap_on_its_day_only", |guest| {
        let consumer = CheckedSock::new(guest);
        let start = |time: &str| {
            guest.set_clock(time);
            let simulator = guest.wired_simulator(&["--leap", "2027-06-30"]);
            let daemon = daemon(guest, &consumer);
            let chronyd = Chronyd::steering(guest, REFCLOCK, "");
            (chronyd, daemon, simulator)
        };
        let wait_for_status = |status: &str| {
            wait_until(&format!("chronyd's leap status to be {status}"), || {
                consumer.fresh();
                let tracking = guest.peer("chronyc").arg("tracking").output().unwrap();
                String::from_utf8_lossy(&tracking.stdout).contains(status)
            });
        };

        let day_before = start("2027-06-29 23:50:00");
        assert_eq!(consumer.fresh().leap, 0);
        wait_for_status("Normal");
        drop(day_before);
        consumer.forget();

        let _leap_day = start("2027-06-30 23:59:30");
        assert_eq!(consumer.fresh().leap, 1);
        wait_for_status("Insert second");

        // Had the kernel not inserted the second, the clock would now be a whole one fast.
        let after = consumer.until("the new day", |sample| sample.second() > MIDNIGHT);
        assert!(after.offset.abs() < 100 * MILLISECOND, "{after:?}");
        assert_eq!(after.leap, 0);
        wait_for_status("Normal");
    });
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn dcd_finds_its_source_again_after_a_replug() {
    guest::run("dcd_finds_its_source_again_after_a_replug", |guest| {
        // The first PPS device is another tty's, and has no pulses.
        guest.set_module("plugged", "0");
        let _decoy = guest.spawn(guest.command("ldattach").args(["-d", "PPS", "/dev/ptmx"]));
        wait_until("the decoy", || Path::new("/dev/pps0").exists());
        guest.set_module("dcd", &guest.tty());

        let consumer = CheckedSock::new(guest);
        let simulator = guest.wired_simulator(&["--offset", "3.25s", "--edges", "both"]);
        let daemon = guest.bare_daemon(&["--pps", "dcd", "--sock", consumer.path()]);
        consumer.fresh();

        simulator.tell("unplug");
        wait_until("the source to go", || !Path::new("/dev/pps1").exists());
        consumer.assert_silent_while(|| guest.assert_idle(&daemon));
        simulator.tell("replug");
        consumer.fresh();
    });
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn a_removed_pps_device_is_waited_for() {
    guest::run("a_removed_pps_device_is_waited_for", |guest| {
        let consumer = CheckedSock::new(guest);
        let _simulator = guest.wired_simulator(&["--offset", "-3.25s"]);
        let daemon = guest.bare_daemon(&["--pps", "/dev/pps0", "--sock", consumer.path()]);
        consumer.fresh();

        // The kernel tells a reader nothing: its fetches just time out.
        guest.set_module("plugged", "0");
        daemon.wait_for_line("lost /dev/pps0");
        consumer.assert_silent_while(|| guest.assert_idle(&daemon));

        guest.set_module("plugged", "1");
        consumer.fresh();
    });
}

/// How far the system clock is ahead of elapsed time.
fn system_less_raw() -> Duration {
    let read = |clock: ClockId| Duration::from(clock.now().unwrap());
    read(ClockId::CLOCK_REALTIME) - read(ClockId::CLOCK_MONOTONIC_RAW)
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn service_comes_back_by_itself_after_a_suspend() {
    guest::run_in_memory("service_comes_back_by_itself_after_a_suspend", |guest| {
        let consumer = CheckedSock::new(guest);
        // True time follows the system clock here, which the kernel puts right as it wakes.
        let _simulator = guest.simulator(&["--pps-out", "/dev/gt87-pulse", "--offset", "250us"]);
        let _daemon = guest.bare_daemon(&["--pps", "/dev/pps0", "--sock", consumer.path()]);
        consumer.fresh();

        let before = system_less_raw();
        guest.suspend(10);
        let woke = ClockId::CLOCK_REALTIME.now().unwrap().tv_sec();
        let stood_still = system_less_raw() - before;
        assert!(stood_still > Duration::from_secs(4), "{stood_still:?}");

        let first = consumer.until("service to resume", |sample| sample.second() > woke);
        let delay = first.second() - woke;
        println!("elapsed time stood still for {stood_still:?}; served {delay} s after waking");
        assert!(delay <= 15);
        consumer.until("service to go on", |sample| {
            sample.second() >= first.second() + 3
        });
    });
}

/// Has the kernel capture only these edges of /dev/pps0, as another program might.
fn capture_only(edges: u32) {
    let device = pps_time::PpsDevice::new("/dev/pps0".into()).unwrap();
    let mut parameters = device.get_params().unwrap();
    parameters.mode = parameters.mode & !(PPS_CAPTUREBOTH as i32) | edges as i32;
    device.set_params(&mut parameters).unwrap();
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn the_capture_mode_is_restored_or_named() {
    guest::run("the_capture_mode_is_restored_or_named", |guest| {
        let consumer = CheckedSock::new(guest);
        let _simulator = guest.wired_simulator(&["--offset", "3.25s", "--edges", "both"]);
        let flags = ["--pps", "/dev/pps0", "--sock", consumer.path()];
        capture_only(PPS_CAPTUREASSERT);
        let mut confined = guest.bare_daemon(&flags);
        consumer.fresh();
        capture_only(PPS_CAPTURECLEAR);
        assert!(
            confined
                .wait_for_line("cannot restore it")
                .contains("CAP_SYS_TIME")
        );
        capture_only(PPS_CAPTUREASSERT);
        consumer.fresh();
        assert_eq!(confined.lines_with("cannot restore it").len(), 1);
        confined.stop();

        let mut command = guest.unconfined(support::binary());
        command.args([
            "run",
            "--device",
            &guest.tty(),
            "--not-before",
            "2020-01-01",
        ]);
        let daemon = guest.spawn(
            command
                .args(["--state-dir", &guest.path("state")])
                .args(flags),
        );
        consumer.fresh();
        capture_only(PPS_CAPTURECLEAR);
        daemon.wait_for_line("changed the capture mode of /dev/pps0, so gt87 restored it");
        consumer.fresh();
    });
}
