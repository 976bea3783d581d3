//! The programs of each version, which `tests/rig/linuxptp` adds to the rig.

use std::path::PathBuf;

use crate::diagnosis::Diagnosis;
use crate::support::process::Process;
use crate::support::sandbox::Sandbox;
use crate::support::{binary, rig};

pub const VERSIONS: [&str; 3] = ["3.1.1", "4.2", "4.4"];

pub fn program(version: &str, name: &str) -> PathBuf {
    match version {
        "3.1.1" => rig("bin").join(name),
        _ => rig(&format!("linuxptp-{version}/bin")).join(name),
    }
}

/// On the interface `here`, with software timestamps, and steering no clock.
pub fn start_ptp4l(sandbox: &Sandbox, version: &str, config: &str) -> Process {
    let config = sandbox.write("ptp4l.cfg", config);
    let mut command = sandbox.command(program(version, "ptp4l"));
    command.args(["-S", "-2", "-m", "-q", "--free_running=1"]);
    command.args(["--logAnnounceInterval=-2", "-i", "here", "-f", &config]);
    let ptp4l = sandbox.spawn(&mut command);
    ptp4l.wait_for_line("assuming the grand master role");
    ptp4l
}

/// On a host where that version is installed. The port is missing, so that it takes no time.
pub fn doctor(sandbox: &Sandbox, version: &str, args: &[&str]) -> Diagnosis {
    let mut gt87 = sandbox.command("env");
    gt87.arg(format!("PATH={}", program(version, "").display()));
    gt87.arg(binary());
    Diagnosis::of(sandbox, gt87, &[&["--device", "absent"], args].concat())
}
