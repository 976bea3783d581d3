//! The serial port: is it there, ours alone, and at the right speed?

use super::access::{AS_ROOT, denied, device_fix};
use super::part::{Part, reason_in};
use crate::doctor::finding::{Check, Diagnosis, Fault, Finding, Level};
use crate::engine::Reason;
use crate::probe::Facts;
use crate::probe::access::{READ, WRITE};
use crate::probe::port::PortFacts;
use crate::probe::process::Process;
use std::io::{self, ErrorKind};

const STOP_MODEM_MANAGER: &str = "Run `systemctl mask --now ModemManager`, or set ID_MM_DEVICE_IGNORE=1 for the adapter in a udev rule";

pub fn judge(facts: &Facts, port: &PortFacts, check: &mut Check) {
    let device = facts.settings.line.device.clone().unwrap_or_default();
    let device = device.display().to_string();
    if port.route.is_missing {
        let fix = match port.others.as_slice() {
            [] => "Plug the receiver in, or correct `device`".into(),
            others => format!(
                "Plug the receiver in, or set `device` to its port. There is {}",
                others.join(", ")
            ),
        };
        return check.fault(Fault::PortMissing, format!("{device} does not exist"), fix);
    }
    if port.is_other_file {
        return not_a_port(&device, check);
    }
    let reported = facts.report().map(|report| &report.port);
    let open_at = reported.and_then(|port| port.baud);
    // A daemon that has it open has shown its right, whatever the mode says.
    let obstacle = facts.account.obstacle(READ | WRITE, &port.route);
    if let Some(obstacle) = obstacle.filter(|_| !facts.has_daemon() || open_at.is_none()) {
        denied(check, Fault::PortDenied, &obstacle, &device_fix(&obstacle));
    }
    other_users(port, &device, check);
    if let Some(baud) = open_at {
        speed(facts, baud, check);
    }
    if check.has_failed() {
        return;
    }
    let problem = reported.and_then(|port| port.problem.as_ref());
    match (&facts.watch, problem, reason_in(facts, Part::Port)) {
        (Some(Err(error)), ..) => unopened(&device, error, check),
        (_, Some(problem), _) => check.explained(Fault::PortUnusable, problem),
        (_, _, Some(reason)) if reason.known() == Some(Reason::Garbled) && !facts.has_daemon() => check.named(
            Level::Failure,
            &reason.name,
            format!("bytes arrive on {device}, but no valid sentence at any speed"),
            "Check that this port is the receiver's, and the wiring's ground, levels and polarity",
        ),
        (_, _, Some(reason)) => check.pass_on(Level::Failure, reason),
        _ => {
            if let Some(baud) = open_at {
                check.ok(format!("{device} at {baud} baud"));
            }
        }
    }
}

fn not_a_port(device: &str, check: &mut Check) {
    let fix =
        "Set `device` to the receiver's port, such as /dev/ttyAMA0 or one in /dev/serial/by-id";
    let message = format!("{device} is not a serial port");
    check.fault(Fault::PortUnusable, message, fix);
}

fn unopened(device: &str, error: &io::Error, check: &mut Check) {
    match error.kind() {
        ErrorKind::ResourceBusy => check.fault(
            Fault::PortHeld,
            format!("{device} is held by a program that cannot be seen from here"),
            "Run gt87 doctor as root, outside any container, to learn which",
        ),
        ErrorKind::PermissionDenied => check.fault(
            Fault::NeedsRoot,
            format!("you may not open {device}"),
            AS_ROOT,
        ),
        _ if error.raw_os_error() == Some(libc::ENOTTY) => not_a_port(device, check),
        _ => check.fault(
            Fault::PortUnusable,
            format!("cannot read {device}: {error}"),
            "Check `device` and the cable",
        ),
    }
}

/// Who else uses a port or may do so, each with the remedy.
pub fn port_obstacles(port: &PortFacts, device: &str) -> Vec<Finding> {
    let mut diagnosis = Diagnosis {
        findings: Vec::new(),
        daemon_running: false,
    };
    other_users(port, device, &mut diagnosis.check("port"));
    diagnosis.findings
}

fn other_users(port: &PortFacts, device: &str, check: &mut Check) {
    for holder in &port.holders {
        let message = format!("{} (pid {}) has {device} open", holder.name, holder.pid);
        check.fault(Fault::PortHeld, message, release(holder, &port.kernel_name));
    }
    if port.is_console {
        check.fault(
            Fault::SerialConsole,
            format!("{device} is the kernel's console, so its messages and a login prompt go to the receiver"),
            "Remove that `console=` from the kernel's command line (console=serial0 in cmdline.txt on a Raspberry Pi), and reboot",
        );
    }
    let holds = |name: &str| port.holders.iter().any(|holder| holder.name == name);
    if port.is_offered_to_modem_manager && !holds("ModemManager") {
        let message =
            format!("ModemManager runs, and may probe {device} whenever it is plugged in");
        check.fault(Fault::ModemManager, message, STOP_MODEM_MANAGER);
    }
    if let Some(pid) = port.waiting_gpsd.filter(|_| !holds("gpsd")) {
        let message = format!("gpsd (pid {pid}) will open {device} when a client asks for it");
        check.fault(Fault::GpsdRunning, message, super::gpsd::TAKE_OVER);
    }
}

fn release(holder: &Process, port: &str) -> String {
    match holder.name.as_str() {
        "gpsd" => super::gpsd::TAKE_OVER.into(),
        "ModemManager" => STOP_MODEM_MANAGER.into(),
        "agetty" | "getty" | "login" => format!("Switch the serial console off: `systemctl mask --now serial-getty@{port}`"),
        "ts2phc" => "Feed ts2phc from `nmea-listen`. From the receiver's own sentences it sets the clock one second ahead".into(),
        "gt87" => "If that is the daemon, give this command its `--control` or `--state-dir`. Otherwise let it finish".into(),
        _ => "Stop it, since two readers take each other's bytes".into(),
    }
}

fn speed(facts: &Facts, found: u32, check: &mut Check) {
    let named = facts.named.line.baud;
    // A daemon that is still searching has found nothing yet, and one started with flags may know better.
    let is_found = facts
        .report()
        .is_some_and(|report| report.receiver.time.is_some())
        && reason_in(facts, Part::Port).is_none();
    if found == named || facts.has_daemon() && (!is_found || facts.named.line.device.is_none()) {
        return;
    }
    let message = format!("the receiver talks at {found} baud, not at {named}");
    let fix = format!("Set `baud = {found}`");
    if facts.has_daemon() {
        check.warn(Fault::WrongSpeed, message, fix);
    } else {
        check.fault(Fault::WrongSpeed, message, fix);
    }
}
