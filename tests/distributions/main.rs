//! Our files and advice against other releases' own programs. `tests/distributions/run` fetches them.

#[path = "../support/mod.rs"]
mod support;

use std::fs;

use serde_json::Value;

use support::sandbox::Sandbox;
use support::{project, rig, wait_for, wait_until};

/// A file of Debian 11 or 12.
fn unpacked(file: &str) -> String {
    rig(&format!("distributions/{file}")).display().to_string()
}

fn findings(sandbox: &Sandbox, args: &[&str]) -> Vec<Value> {
    let mut doctor = sandbox.gt87();
    doctor.args(["doctor", "--json", "--state-dir", "state"]);
    let output = doctor.args(args).output().unwrap();
    let document: Value = serde_json::from_slice(&output.stdout).unwrap();
    document["findings"].as_array().unwrap().clone()
}

#[test]
#[ignore = "needs tests/run --distributions"]
fn classic_ntpd_selects_us_with_the_shipped_lines() {
    let sandbox = Sandbox::new();
    // Five hours, which ntpd refuses without the shipped `flag1`.
    let _simulator = sandbox.simulator(&["--offset", "18000.25s"]);
    let _daemon = sandbox.daemon(&["--shm", "1"]);
    let shipped = fs::read_to_string(project().join("contrib/ntp/gt87.conf")).unwrap();
    let folder = sandbox.path("");
    let config = sandbox.write(
        "ntp.conf",
        format!(
            "disable ntp\ndisable kernel\ntinker panic 0\nrestrict 127.0.0.1\n{shipped}\
             statsdir {folder}\nfilegen peerstats file peerstats type none enable\n"
        ),
    );
    let mut ntpd = sandbox.command(unpacked("bullseye/usr/sbin/ntpd"));
    let libraries = unpacked("bullseye/usr/lib/x86_64-linux-gnu");
    ntpd.env("LD_LIBRARY_PATH", libraries);
    let _ntpd = sandbox.spawn(ntpd.args(["-n", "-c", &config]));

    // The columns: day, second, address, status, offset. The status has a 6 for the chosen source.
    let offset: f64 = wait_for("ntpd to select us", || {
        sandbox.read("peerstats").lines().find_map(|line| {
            let columns: Vec<_> = line.split(' ').collect();
            let is_chosen = columns.get(3)?.get(1..2) == Some("6");
            columns.get(4).filter(|_| is_chosen)?.parse().ok()
        })
    });
    assert!((offset - 18000.25).abs() < 1e-6, "ntpd logged {offset}");
    wait_until("the doctor to see that", || {
        let mut findings = findings(&sandbox, &[]).into_iter();
        findings.any(|finding| finding.to_string().contains("ntpd selects unit 1"))
    });
}

#[test]
#[ignore = "needs tests/run --distributions"]
fn the_doctors_line_mends_debian_11s_apparmor_profile() {
    let sandbox = Sandbox::new();
    let (profile, tools) = ("/etc/apparmor.d/usr.sbin.chronyd", unpacked("bookworm"));
    sandbox.make_up_apparmor(unpacked(&format!("bullseye{profile}")).as_ref());
    sandbox.shell(&format!(
        "cp -r '{tools}'/etc/apparmor.d /etc
         touch /etc/apparmor.d/local/usr.sbin.chronyd
         echo refclock SOCK /run/chrony.gt87.sock >/etc/chrony.conf"
    ));
    let fix = || {
        let flags = ["--device", "absent", "--sock", "/run/chrony.gt87.sock"];
        let mut findings = findings(&sandbox, &flags).into_iter();
        let finding = findings.find(|finding| finding["code"] == "apparmor-socket")?;
        finding["fix"].as_str().map(String::from)
    };
    let advice = fix().expect("the profile is blamed");
    let (_, command) = advice.split_once('`').unwrap();
    sandbox.shell(command.split_once(" && ").unwrap().0);
    assert_eq!(fix(), None);

    // -Q compiles the profile without loading it, and -d lists the rules that it found.
    let parser = format!("'{tools}'/sbin/apparmor_parser -QK -M /etc/apparmor.d/abi/3.0");
    let rules = sandbox.shell(&format!("{parser} {profile}; {parser} -d {profile}"));
    let rule = rules
        .lines()
        .find(|it| it.contains("/run/chrony.gt87*.sock"));
    assert!(rule.is_some_and(|rule| rule.contains("rw")), "{rules}");
}

#[test]
#[ignore = "needs tests/run --distributions"]
fn the_selinux_module_compiles_by_its_own_instructions() {
    let sandbox = Sandbox::new();
    let (tools, contrib) = (unpacked("bookworm"), project().join("contrib"));
    let (module, contrib) = ("selinux/gt87_ptp4l.te", contrib.display());
    let rules = sandbox.shell(&format!(
        "export PATH='{tools}/usr/bin':$PATH
         cp '{contrib}/{module}' .
         sed -nE 's|/usr/share/gt87/selinux/||; s/^# +(checkmodule|semodule_package) /\\1 /p' *.te | sh -e
         test -s gt87_ptp4l.pp
         checkmodule -M -m -C -o gt87_ptp4l.cil gt87_ptp4l.te
         cat gt87_ptp4l.cil"
    ));
    let allowed: Vec<_> = rules.lines().filter(|it| it.contains("allow")).collect();
    assert_eq!(
        allowed,
        ["(allow ptp4l_t unconfined_service_t (unix_dgram_socket (sendto)))"]
    );
}
