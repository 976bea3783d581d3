//! Faults of the serial port.

use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;

use nix::fcntl::OFlag;
use nix::pty::{posix_openpt, ptsname_r, unlockpt};
use nix::sys::stat::{major, minor};

use crate::diagnosis::{Diagnosis, doctor, examine, until};
use crate::support::consumers::Segment;
use crate::support::process::Process;
use crate::support::sandbox::Sandbox;
use crate::support::wait_until;

/// The simulator's port, as udev and sysfs number it.
pub fn device_number(sandbox: &Sandbox) -> String {
    let number = std::fs::metadata(sandbox.tty()).unwrap().rdev();
    format!("{}:{}", major(number), minor(number))
}

/// A process of that name which only sleeps, with `file` open.
fn stand_in(sandbox: &Sandbox, name: &str, file: &str) -> Process {
    let script = format!("cp /bin/sleep {name}; exec ./{name} 600 <{file}");
    let process = sandbox.spawn(sandbox.command("sh").args(["-ec", &script]));
    let comm = format!("/proc/{}/comm", process.pid());
    wait_until(name, || {
        std::fs::read_to_string(&comm).unwrap().trim() == name
    });
    process
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_port_that_is_missing_or_no_port() {
    let sandbox = Sandbox::new();
    sandbox.shell("touch file; mkfifo fifo");
    doctor(&sandbox, &["--device", "absent"])
        .fails_only("port-missing", &["absent does not exist", "`device`"]);
    for device in ["file", "fifo", ".", "/dev/null"] {
        doctor(&sandbox, &["--device", device]).fails_only("port-unusable", &["not a serial port"]);
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn permissions_are_judged_for_the_daemons_user() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    // So that no diagnosis stays to listen.
    let holder = stand_in(&sandbox, "minicom", "tty");
    let for_nobody = || examine(&sandbox, &["--user", "nobody"]);
    sandbox.shell("chgrp dialout tty; chmod 660 tty; chgrp root pps; chmod 600 pps");
    for_nobody()
        .fails(
            "port-denied",
            &["root:dialout, mode 0660", "usermod -aG dialout nobody"],
        )
        .fails("pps-denied", &["mode 0600", "OWNER=\"nobody\""]);
    examine(&sandbox, &[])
        .lacks("port-denied")
        .lacks("pps-denied");

    sandbox.shell("chown nobody tty; chmod 604 pps");
    for_nobody().lacks("port-denied").lacks("pps-denied");
    sandbox.shell("chmod 700 .");
    for_nobody().fails("port-denied", &["may not enter"]);
    sandbox.shell("chmod 755 .");
    drop(holder);

    // The other way round: the daemon could, but whoever runs doctor cannot.
    let unprivileged = sandbox.gt87_unprivileged();
    sandbox.shell("chown root tty; chmod 600 tty");
    let diagnosis = Diagnosis::of(
        &sandbox,
        unprivileged,
        &["--device", "tty", "--user", "root"],
    );
    assert_eq!(
        diagnosis
            .finds("skipped", "needs-root", &["as root"])
            .status,
        77
    );
    assert_eq!(diagnosis.document["healthy"], false);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_services_port_is_judged_with_the_rights_of_its_unit() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let _holder = stand_in(&sandbox, "minicom", "tty");
    let _segment = Segment::create(1, 96, 0o600);
    sandbox.shell(
        r#"mkdir /run/etc; cp /etc/passwd /etc/group /run/etc; mount -n --bind /run/etc /etc
           sed -i /^gt87:/d /etc/passwd; echo gt87:x:64087:64087::/:/bin/false >>/etc/passwd
           mkdir /etc/gt87; printf 'device="%s"\npps="pps"\nshm=1\n' $PWD/tty >/etc/gt87/gt87.toml
           chgrp dialout tty; chmod 660 tty; chmod 600 pps"#,
    );
    doctor(&sandbox, &[])
        .fails("pps-denied", &["the user gt87"])
        .lacks("port-denied")
        .lacks("segment-denied");
    doctor(&sandbox, &["--device", "another", "--pps", "pps"]).lacks("pps-denied");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn whoever_holds_or_covets_the_port_is_named() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    for (name, fix) in [
        ("agetty", "serial-getty@"),
        ("ModemManager", "ID_MM_DEVICE_IGNORE"),
    ] {
        let holder = stand_in(&sandbox, name, "tty");
        examine(&sandbox, &[]).fails_only(
            "port-held",
            &[&format!("{name} (pid {})", holder.pid()), fix],
        );
    }
    let gpsd = |flags| sandbox.spawn(sandbox.peer("gpsd").args([flags, "-D3", &sandbox.tty()]));
    let eager = gpsd("-Nbn");
    eager.wait_for_line("activated");
    examine(&sandbox, &[]).fails_only("port-held", &["gpsd (pid", "gpsd.socket"]);
    drop(eager);

    let waiting = gpsd("-Nb");
    waiting.wait_for_line("running with effective user");
    let _manager = stand_in(&sandbox, "ModemManager", "/dev/null");
    let udev = format!("/run/udev/data/c{}", device_number(&sandbox));
    sandbox.shell(&format!(
        "mkdir -p /run/udev/data; printf 'E:ID_BUS=usb\\nE:ID_MM_CANDIDATE=1\\n' >{udev}
         mount -n -t tmpfs class /sys/class; mkdir -p /sys/class/tty/console
         echo tty1 $(basename $(readlink tty)) >/sys/class/tty/console/active"
    ));
    examine(&sandbox, &[])
        .fails_only("serial-console", &["console="])
        .warns("modem-manager", &["may probe"])
        .warns("gpsd-running", &["when a client asks"]);
    sandbox.shell(&format!("echo E:ID_MM_DEVICE_IGNORE=1 >>{udev}"));
    examine(&sandbox, &[]).lacks("modem-manager");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_holder_that_cannot_be_seen_keeps_the_port_to_itself() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let daemon =
        sandbox.spawn(
            sandbox
                .gt87()
                .args(["run", "--device", "tty", "--state-dir", "elsewhere"]),
        );
    daemon.wait_for_line("opened");
    examine(&sandbox, &[]).fails_only("port-held", &["gt87 (pid", "--control"]);

    let mut in_a_container = sandbox.command("unshare");
    in_a_container
        .args(["--pid", "--fork", "--mount-proc"])
        .arg(crate::support::binary());
    Diagnosis::of(&sandbox, in_a_container, &["--device", "tty"])
        .fails_only("port-held", &["cannot be seen"]);

    // Exclusive mode still refuses anybody who lacks CAP_SYS_ADMIN.
    let mut second_reader = sandbox.command("setpriv");
    second_reader
        .args(["--bounding-set=-sys_admin", "stty", "-F", "tty"])
        .env("LC_ALL", "C");
    let refusal = String::from_utf8(second_reader.output().unwrap().stderr).unwrap();
    assert!(refusal.contains("busy"), "{refusal}");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_right_speed_is_found() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--baud", "115200"]);
    let diagnosis = examine(&sandbox, &[]);
    assert!(
        diagnosis
            .fails_only("wrong-speed", &["`baud = 115200`"])
            .confirms("pulses each second"),
        "{diagnosis}"
    );

    // The daemon finds it too, so time is served meanwhile.
    let _daemon = sandbox.daemon(&[]);
    let diagnosis = until(
        "the daemon to find the speed",
        || examine(&sandbox, &[]),
        |diagnosis| diagnosis.confirms("pulses each second"),
    );
    diagnosis
        .passes()
        .warns("wrong-speed", &["`baud = 115200`"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_silent_line_and_a_noisy_one() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&["--at", "0:silent=on"]);
    examine(&sandbox, &[]).fails_only("no-data", &["power"]);
    drop(simulator);

    let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
    unlockpt(&master).unwrap();
    let device = ptsname_r(&master).unwrap();
    let mut chatter = sandbox.command("sh");
    chatter.args(["-c", "while sleep 0.3; do printf 'login: '; done"]);
    let mut chatter = chatter.stdout(OwnedFd::from(master)).spawn().unwrap();
    let diagnosis = doctor(&sandbox, &["--device", &device]);
    chatter.kill().and_then(|()| chatter.wait()).unwrap();
    diagnosis.fails_only("garbled", &["at any speed"]);
}
