//! Faults of the pulse. Sources other than the simulator's exist only in a staged sysfs, or in the guest.

use crate::diagnosis::{Diagnosis, doctor, examine, until, until_found};
use crate::linuxptp::{FEED, REMOTE, write_leap_files};
use crate::port::device_number;
use crate::support::process::Process;
use crate::support::sandbox::Sandbox;
use crate::support::{binary, guest};

/// Returns the folder of the simulator's source.
fn stage_sysfs(sandbox: &Sandbox) -> String {
    let ours = sandbox.shell(
        "mount -n -t tmpfs class /sys/class
         ours=/sys/class/pps/$(basename $(readlink pps))
         mkdir -p $ours /sys/class/pps/pps1
         echo pps@4.-1 >$ours/name; echo pps@12.-1 >/sys/class/pps/pps1/name
         echo 0.000000000#0 | tee $ours/assert >/sys/class/pps/pps1/assert
         echo $ours",
    );
    ours.trim().into()
}

fn count_pulses_in(sandbox: &Sandbox, folder: &str) -> Process {
    let script =
        format!("n=0; while sleep 0.5; do n=$((n+1)); echo $n.000000000#$n >{folder}/assert; done");
    sandbox.spawn(sandbox.command("sh").args(["-c", &script]))
}

/// With a port that is missing, so that the diagnosis takes no time.
fn examine_device(sandbox: &Sandbox, pps: &str) -> Diagnosis {
    doctor(sandbox, &["--device", "absent", "--pps", pps])
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_source_that_is_missing_or_not_the_receivers() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let ours = stage_sysfs(&sandbox);
    examine_device(&sandbox, "absent").fails("pps-missing", &["/dev/pps1 (pps@12.-1)"]);
    examine_device(&sandbox, "pps").lacks("pps-wrong-device");
    for (name, description) in [("ktimer", "test timer"), ("ptp0", "network card")] {
        sandbox.shell(&format!("echo {name} >{ours}/name"));
        examine_device(&sandbox, "pps").fails("pps-wrong-device", &[description, "/dev/pps1"]);
    }

    let mut like_a_gpio = sandbox.gt87();
    like_a_gpio.env("FAKE_PPS_ASSERT_ONLY", "1");
    sandbox.shell(&format!("echo pps@4.-1 >{ours}/name"));
    Diagnosis::of(
        &sandbox,
        like_a_gpio,
        &["--device", "absent", "--pps", "pps", "--pps-edge", "clear"],
    )
    .fails("edge-not-captured", &["assert_falling_edge"]);

    doctor(&sandbox, &["--device", "tty", "--pps", "/dev/null"])
        .fails_only("pps-unusable", &["not a PPS device"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn an_adapter_that_cannot_pass_dcd_on() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let device = format!("/sys/dev/char/{}/device", device_number(&sandbox));
    sandbox.shell(&format!("mount -n -t tmpfs dev /sys/dev; mkdir -p cp210x {device}; ln -s $PWD/cp210x {device}/driver"));
    doctor(&sandbox, &["--device", "tty", "--pps", "dcd"]).fails_only("dcd-unsupported", &["FTDI"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn three_kinds_of_silence_are_told_apart() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let ours = stage_sysfs(&sandbox);
    let deaf = || {
        let mut gt87 = sandbox.gt87();
        gt87.env("FAKE_PPS_DEAF", "1");
        gt87
    };
    Diagnosis::of(&sandbox, deaf(), &["--device", "tty", "--pps", "pps"])
        .fails_only("no-pulse", &["nothing arrives at the kernel", "wire"]);

    let _daemon = sandbox.spawn(deaf().args(sandbox.run_args()));
    let _other = count_pulses_in(&sandbox, "/sys/class/pps/pps1");
    until_found(&sandbox, "pulses-elsewhere", &[])
        .fails_only("pulses-elsewhere", &["`pps = \"/dev/pps1\"`"]);
    let _ours = count_pulses_in(&sandbox, &ours);
    until_found(&sandbox, "pulses-not-fetched", &[])
        .fails_only("pulses-not-fetched", &["the kernel sees pulses"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_wrong_edge() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&["--invert", "--edges", "assert"]);
    examine(&sandbox, &[]).fails_only("wrong-edge", &["assert_falling_edge"]);
    drop(simulator);
    let _simulator = sandbox.simulator(&["--invert", "--edges", "both"]);
    examine(&sandbox, &["--pps-edge", "assert"])
        .fails_only("wrong-edge", &["`pps-edge = \"clear\"`"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_pulse_that_comes_and_goes() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&[]);
    let _daemon = sandbox.daemon(&[]);
    let serving = || {
        until(
            "service",
            || doctor(&sandbox, &[]),
            |diagnosis| diagnosis.confirms("pulses each second"),
        )
    };
    for _ in 0..3 {
        serving();
        simulator.tell("drop-pulses=1");
        sandbox.truth().wait(3);
    }
    serving()
        .passes()
        .warns("intermittent", &["no-pulse", "wire"]);
}

#[test]
#[ignore = "needs tests/run: root and a QEMU guest"]
fn on_a_real_kernel() {
    guest::run("pulse::on_a_real_kernel", |guest| {
        let diagnosis = |args: &[&str]| Diagnosis::of(guest, guest.command(binary()), args);
        diagnosis(&["--device", "/dev/ttyS0"]).fails("serial-console", &[]);

        let _simulator = guest.wired_simulator(&[]);
        guest.set_module("dcd", guest.shell("readlink tty").trim());
        let is_healthy = |diagnosis: &Diagnosis| diagnosis.confirms("pulses each second");
        until(
            "pulses on DCD",
            || diagnosis(&["--device", "tty", "--pps", "dcd"]),
            is_healthy,
        )
        .passes();
        assert_eq!(guest.shell("ls /sys/class/pps"), "pps0\n");

        // With an expired leap file, ts2phc leaves the PHC where it was.
        write_leap_files(guest);
        let _daemon = guest.bare_daemon(&[
            "--pps",
            "/dev/pps0",
            "--phc",
            "/dev/ptp0",
            "--nmea-listen",
            FEED,
        ]);
        guest.write(
            "ts2phc.cfg",
            format!("[global]\n{REMOTE}\nleapfile new.list\n[/dev/ptp0]\n"),
        );
        let old = guest.path("old.list");
        let _ts2phc = guest.spawn(guest.peer("ts2phc").args([
            "-s",
            "nmea",
            "-f",
            "ts2phc.cfg",
            "--leapfile",
            &old,
        ]));
        let is_complete =
            |diagnosis: &Diagnosis| is_healthy(diagnosis) && diagnosis.confirms("1 connected");
        until("ts2phc to connect", || diagnosis(&[]), is_complete)
            .fails("ts2phc-leap-file", &["old.list expired"])
            .fails("phc-off", &["not on TAI"])
            .lacks("ts2phc-not-fed");
    });
}
