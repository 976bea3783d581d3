//! Faults that come with a distribution, staged with made-up files under /sys and /etc.

use nix::sys::signal::Signal;

use crate::diagnosis::{Diagnosis, doctor, until_found};
use crate::linuxptp::{PTP4L, start_ptp4l};
use crate::support::peers::Chronyd;
use crate::support::process::Process;
use crate::support::sandbox::Sandbox;

const SOCK: &str = "/run/chrony.gt87.sock";

/// With a port that is missing, so that the diagnosis takes no time.
fn examine_outputs(sandbox: &Sandbox, args: &[&str]) -> Diagnosis {
    let absent = ["--device", "absent", "--pps", "absent"];
    doctor(sandbox, &[&absent, args].concat())
}

fn set_selinux(sandbox: &Sandbox, enforce: u8) {
    sandbox.shell(&format!(
        "[ -e made-up ] || {{ mount -n -t tmpfs made-up /sys/fs; mkdir /sys/fs/selinux made-up; }}
         printf {enforce} >/sys/fs/selinux/enforce"
    ));
}

fn set_selinux_type(sandbox: &Sandbox, process: &Process, name: &str) {
    sandbox.shell(&format!(
        "mkdir {name}
         printf 'system_u:system_r:{name}:s0\\0' >{name}/current
         mount -n --bind {name} /proc/{}/attr",
        process.pid()
    ));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ntpd_rs_2_is_objected_to() {
    let sandbox = Sandbox::new();
    sandbox.make_up_etc();
    sandbox.shell("mkdir -p bin /etc/ntpd-rs");
    let source = "[[source]]\nmode = \"sock\"\npath = \"/run/rs.sock\"\n";
    std::fs::write("/etc/ntpd-rs/ntp.toml", source).unwrap();
    let with = |version: &str, socket: &str| {
        sandbox.shell(&format!(
            "printf '#!/bin/sh\\necho ntp-daemon {version} >&2\\n' >bin/ntp-daemon
             chmod +x bin/ntp-daemon"
        ));
        examine_outputs(&sandbox, &["--sock", socket])
    };
    with("2.0.0-alpha.20260715", "/run/rs.sock").fails(
        "ntpd-rs-version",
        &["2.0.0-alpha.20260715", "sign", "ntpd-rs 1.9"],
    );
    with("1.9.0", "/run/rs.sock").lacks("ntpd-rs-version");
    with("2.0.0", SOCK).lacks("ntpd-rs-version");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_clock_of_the_group_clock_is_opened_by_an_acl() {
    let sandbox = Sandbox::new();
    sandbox.make_up_etc();
    sandbox.shell(
        "sed -i '/^clock:/d; /^gt87:/d' /etc/group /etc/passwd
         printf 'clock:x:64001:\\ngt87:x:64002:\\n' >>/etc/group
         echo gt87:x:64002:64002::/:/bin/false >>/etc/passwd
         install -m 660 -g clock /dev/null /run/ptp0",
    );
    let as_user = |user| examine_outputs(&sandbox, &["--phc", "/run/ptp0", "--user", user]);
    let cause = ["may not use /run/ptp0", "root:clock, mode 0660"];
    as_user("gt87")
        .fails("phc-unusable", &cause)
        .fails("phc-unusable", &["package acl, and run `udevadm trigger"]);
    as_user("nobody").fails("phc-unusable", &["setfacl -m u:nobody:r $devnode"]);

    // The kernel says what each list means. The tags are those of linux/posix_acl.h.
    let (user, owning_group, group, mask, others) = (2, 4, 8, 16, 32);
    let mut verdicts = Vec::new();
    for entries in [
        [(owning_group, 6), (group, 4), (mask, 6), (others, 0)],
        [(owning_group, 6), (group, 4), (mask, 2), (others, 0)],
        [(owning_group, 6), (group, 2), (mask, 6), (others, 4)],
        [(user, 4), (owning_group, 0), (mask, 4), (others, 0)],
        [(user, 0), (owning_group, 4), (mask, 4), (others, 4)],
    ] {
        sandbox.shell(&format!(
            "python3 -c \"import os, struct
entries = [struct.pack('<HHI', *entry, 64002) for entry in [(1, 6)] + {entries:?}]
os.setxattr('/run/ptp0', 'system.posix_acl_access', struct.pack('<I', 2) + b''.join(entries))\""
        ));
        let cat = "setpriv --reuid=gt87 --regid=gt87 --clear-groups cat /run/ptp0 || echo refused";
        let is_refused = sandbox.shell(cat).contains("refused");
        let diagnosis = as_user("gt87").to_string();
        assert_eq!(diagnosis.contains("with an ACL"), is_refused, "{diagnosis}");
        verdicts.push(is_refused);
    }
    assert_eq!(verdicts, [false, true, true, false, true]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn an_old_apparmor_profile_is_named_with_the_line_that_it_lacks() {
    let sandbox = Sandbox::new();
    sandbox.make_up_apparmor(&crate::support::rig("root/etc/apparmor.d/usr.sbin.chronyd"));
    let with = |socket: &str, refclock: &str| {
        sandbox.write("chrony.conf", format!("refclock SOCK {refclock}\n"));
        let flags = ["--sock", socket, "--chrony-config", "chrony.conf"];
        examine_outputs(&sandbox, &flags)
    };
    with(SOCK, SOCK).lacks("apparmor-socket");
    let through_link = "/var/run/chrony.gt87.sock";
    with(through_link, through_link).lacks("apparmor-socket");
    with("/run/gnss.sock", "/run/gnss.sock").fails("apparmor-socket", &["'/run/gnss.sock rw,'"]);

    // As Debian 11 has it.
    sandbox.shell("sed -i 's/chrony\\.\\*\\.sock/chrony.tty{,*}.sock/' /etc/apparmor.d/usr.sbin.*");
    let line = "echo '/run/chrony.gt87*.sock rw,' >>/etc/apparmor.d/local/usr.sbin.chronyd";
    with(SOCK, SOCK)
        .fails("apparmor-socket", &[line, "apparmor_parser -r"])
        .lacks("no-time-daemon");
    with(SOCK, "/run/chrony.ttyS0.sock")
        .fails("apparmor-socket", &[])
        .fails("no-time-daemon", &["Add `refclock"]);

    let loaded = "/sys/kernel/security/apparmor/profiles";
    for (state, is_blamed) in [("complain", false), ("enforce", true)] {
        std::fs::write(loaded, format!("/usr/sbin/chronyd ({state})\n")).unwrap();
        let diagnosis = with(SOCK, SOCK).to_string();
        assert_eq!(diagnosis.contains("AppArmor"), is_blamed, "{diagnosis}");
    }
    sandbox.shell(line);
    with(SOCK, SOCK)
        .lacks("apparmor-socket")
        .fails("no-time-daemon", &[]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn under_selinux_the_daemon_waits_for_chronyds_segment() {
    let sandbox = Sandbox::new();
    set_selinux(&sandbox, 1);
    let _simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&["--shm", "1"]);
    daemon.wait_for_line("SELinux would keep the time daemon out");
    daemon.wait_for_line("serving time");
    assert!(!sandbox.shell("ipcs -m").contains("0x4e5450"));
    doctor(&sandbox, &[]).fails("output-failing", &["SELinux", "Start the time daemon"]);
    Chronyd::start(&sandbox, "SHM 1").wait_until_selected();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_segment_that_we_made_before_selinux_enforced_is_named() {
    let sandbox = Sandbox::new();
    set_selinux(&sandbox, 0);
    let _simulator = sandbox.simulator(&[]);
    let mut gt87 = sandbox.gt87_unprivileged();
    let daemon = sandbox.spawn(gt87.args(sandbox.run_args()).args(["--shm", "1"]));
    daemon.wait_for_line("serving time");
    sandbox.write("chrony.conf", "refclock SHM 1\n");
    let diagnosis = || doctor(&sandbox, &["--chrony-config", "chrony.conf"]);
    diagnosis().lacks("selinux-segment");

    set_selinux(&sandbox, 1);
    let cure = "ipcrm -M 0x4e545031";
    diagnosis()
        .fails("selinux-segment", &[cure, "restart chronyd"])
        .lacks("no-time-daemon");
    sandbox.shell(cure);
    let chronyd = Chronyd::start(&sandbox, "SHM 1:perm=0666");
    chronyd.wait_until_selected();
    drop(chronyd);
    diagnosis().lacks("selinux-segment");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn selinux_is_blamed_for_a_silent_ptp4l_until_our_module_is_installed() {
    let sandbox = Sandbox::new();
    set_selinux(&sandbox, 1);
    sandbox.shell("mount -n -t tmpfs made-up /var/lib");
    // To the daemon, a stopped ptp4l is like one whose answers are dropped.
    let ptp4l = start_ptp4l(&sandbox);
    ptp4l.signal(Signal::SIGSTOP);
    let _simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&["--ptp4l", PTP4L, "--ptp-domain", "24"]);
    until_found(&sandbox, "output-failing", &[]).lacks("selinux-ptp4l");

    set_selinux_type(&sandbox, &ptp4l, "ptp4l_t");
    set_selinux_type(&sandbox, &daemon, "unconfined_service_t");
    let words = ["selinux/gt87_ptp4l.te", "semodule -i gt87_ptp4l.pp"];
    doctor(&sandbox, &[]).fails_only("selinux-ptp4l", &words);

    sandbox.shell("mkdir -p /var/lib/selinux/targeted/active/modules/400/gt87_ptp4l");
    doctor(&sandbox, &[]).lacks("selinux-ptp4l");
}
