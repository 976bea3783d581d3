//! ptp4l's socket: its authentication, and its path.

use std::fs;

use crate::peers::{PTP4L, contrib, link};
use crate::support::{guest, project, sandbox::Sandbox, wait_until};
use crate::versions::{VERSIONS, doctor, program, start_ptp4l};

/// Put first, this makes a program act like one from after 4.4.
const NEW_DEFAULT: &str = "--uds_address /var/run/ptp/ptp4l";

/// The arguments that docs/ptp.md gives a program.
fn documented(name: &str) -> String {
    let page = fs::read_to_string(project().join("docs/ptp.md")).unwrap();
    let start = format!("sudo {name} ");
    let line = page.lines().find_map(|line| line.strip_prefix(&start));
    line.unwrap().split('#').next().unwrap().into()
}

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn doctor_names_a_global_spp_and_its_cure_works() {
    let sandbox = Sandbox::new();
    link(&sandbox);
    let keys = sandbox.write(
        "keys",
        "[security_association]\nspp 0\n1 SHA256 ASCII:only-for-this-test\n",
    );
    let global = format!("{}sa_file {keys}\n", contrib("ptp4l.cfg"));
    let options = "spp 0\nactive_key_id 1\n";

    let ptp4l = start_ptp4l(&sandbox, "4.4", &format!("{global}{options}"));
    let diagnosis = doctor(&sandbox, "4.4", &["--ptp4l", PTP4L]);
    diagnosis.fails("ptp4l-authentication", &["`active_key_id`", "[here]"]);
    assert_eq!(
        diagnosis.failures(),
        ["port-missing", "ptp4l-authentication"]
    );
    ptp4l.wait_for_line("auth: bad message");
    drop(ptp4l);

    let _ptp4l = start_ptp4l(&sandbox, "4.4", &format!("{global}[here]\n{options}"));
    let diagnosis = doctor(&sandbox, "4.4", &["--ptp4l", PTP4L]);
    assert!(
        diagnosis
            .fails_only("port-missing", &[])
            .confirms("class 248")
    );
    doctor(&sandbox, "4.4", &["--ptp4l", PTP4L, "--ptp-domain", "3"])
        .fails("ptp4l-domain", &["`ptp-domain = 0`"])
        .lacks("ptp4l-authentication");
}

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn the_documented_pmc_finds_the_socket_whatever_its_default() {
    let sandbox = Sandbox::new();
    link(&sandbox);
    for version in VERSIONS {
        let _ptp4l = start_ptp4l(&sandbox, version, &contrib("ptp4l.cfg"));
        let is_answered = |default: &str, args: &str| {
            let pmc = program(version, "pmc");
            let answer = sandbox.shell(&format!("{} {default} {args} || true", pmc.display()));
            answer.contains("clockClass")
        };
        let args = documented("pmc");
        for default in ["", NEW_DEFAULT] {
            wait_until("an answer", || is_answered(default, &args));
        }
        let without_path = args.replace(&format!("-s {PTP4L}"), "");
        assert!(!is_answered(NEW_DEFAULT, &without_path), "{version}");
    }
}

/// In the guest, because phc2sys needs a PHC and steers the system clock.
#[test]
#[ignore = "needs tests/run --linuxptp"]
fn the_documented_phc2sys_finds_the_socket_whatever_its_default() {
    let name = "socket::the_documented_phc2sys_finds_the_socket_whatever_its_default";
    guest::run(name, |guest| {
        link(guest);
        for version in VERSIONS {
            let _ptp4l = start_ptp4l(guest, version, &contrib("ptp4l.cfg"));
            for default in ["", NEW_DEFAULT] {
                let args = format!("{default} -m -q {}", documented("phc2sys"));
                let mut command = guest.unconfined(program(version, "phc2sys"));
                // It measures nothing until ptp4l has answered.
                let phc2sys = guest.spawn(command.args(args.split_whitespace()));
                phc2sys.wait_for_line("phc offset");
            }
        }
    });
}
