//! The pulse: is it the right device, does anything arrive, and on the right edge?

use super::access::{AS_ROOT, denied, device_fix};
use super::part::{Part, reason_in};
use crate::config::PulsePath;
use crate::doctor::finding::{Check, Fault, Level};
use crate::engine::Reason;
use crate::probe::Facts;
use crate::probe::access::{CAP_SYS_TIME, READ, WRITE};
use crate::probe::pulse::{Capture, KernelSource};
use crate::report::Explanation;
use crate::time::Span;

pub fn judge(facts: &Facts, check: &mut Check) {
    let Some(pps) = &facts.settings.pulse.pps else {
        return check.skip("no pulse source is named, so seconds are timed from the sentences");
    };
    device(facts, pps, check);
    if check.has_failed() {
        return;
    }
    let reason = reason_in(facts, Part::Pulse);
    let report = facts.report();
    // A daemon also reports mere silence as a problem.
    let is_unopened =
        !facts.has_daemon() || reason.and_then(Explanation::known) == Some(Reason::NoPpsDevice);
    let problem = report
        .and_then(|report| report.pulse.as_ref()?.problem.as_ref())
        .filter(|_| is_unopened);
    let route = facts.pulse.node.as_ref().map(|(_, route)| route);
    let is_closed_to_us =
        route.is_some_and(|route| facts.own_account.obstacle(READ, route).is_some());

    if !facts.has_daemon() && (facts.pulse.is_phc || facts.pulse.capture == Capture::Off) {
        check.skip(format!(
            "{pps} was not read, since that would change its settings; start the daemon first"
        ));
    } else if !facts.has_daemon() && is_closed_to_us {
        check.fault(Fault::NeedsRoot, format!("you may not open {pps}"), AS_ROOT);
    } else if let Some(problem) = problem {
        check.explained(Fault::PpsUnusable, problem);
    } else if let Some(reason) = reason {
        withheld(facts, pps, reason, check);
    } else if let Some(sample) = report
        .filter(|report| report.serving)
        .and_then(|report| report.last_sample.as_ref())
    {
        let side = match sample.offset_ns {
            ..0 => "ahead",
            0.. => "behind",
        };
        let offset = super::second::length(Span::from_nanos(sample.offset_ns));
        check.ok(format!(
            "{pps} pulses each second; the system clock is {offset} {side}"
        ));
    } else {
        check.skip(format!(
            "{pps} cannot be judged until the receiver's time is fit to serve"
        ));
    }
}

/// What can be said without reading from it.
fn device(facts: &Facts, pps: &PulsePath, check: &mut Check) {
    let (pulse, account) = (&facts.pulse, &facts.account);
    let driver = facts.port.as_ref().and_then(|port| port.driver.as_deref());
    if *pps == PulsePath::Dcd && driver == Some("cp210x") {
        let message = "the cp210x driver does not pass DCD's edges to the kernel's PPS";
        let fix = "Use a GPIO, a built-in serial port, or an FTDI, PL2303 or CH341 adapter";
        return check.fault(Fault::DcdUnsupported, message, fix);
    }
    let Some((node, route)) = &pulse.node else {
        return;
    };
    let node = node.display();
    if route.is_missing {
        let message = format!("{node} does not exist");
        return check.fault(Fault::PpsMissing, message, choose(facts));
    }
    if let Some(kind) = pulse.ours.as_ref().and_then(KernelSource::other_kind) {
        let message = format!("{node} is {kind}, not the receiver's pulse");
        return check.fault(Fault::PpsWrongDevice, message, choose(facts));
    }
    // The simulator's pty is opened as a serial port.
    let wanted = if pulse.is_phc || matches!(pps, PulsePath::Simulated(_)) {
        READ | WRITE
    } else {
        READ
    };
    let source = facts.report().and_then(|report| report.pulse.as_ref());
    let daemon_reads_it =
        facts.has_daemon() && source.is_some_and(|source| source.problem.is_none());
    if daemon_reads_it {
        return;
    }
    if let Some(obstacle) = account.obstacle(wanted, route) {
        return denied(check, Fault::PpsDenied, &obstacle, &device_fix(&obstacle));
    }
    let fix = "Leave `pps-edge` unset. For a GPIO, choose the edge in the device tree (assert_falling_edge)";
    match pulse.capture {
        Capture::Impossible => check.fault(Fault::EdgeNotCaptured, format!("{node} cannot capture the edge that `pps-edge` names"), fix),
        Capture::Off if !account.has(CAP_SYS_TIME) => check.fault(
            Fault::EdgeNotCaptured,
            format!("{node} does not capture the edge that `pps-edge` names, and the user {} may not change that", account.name),
            "Give the daemon CAP_SYS_TIME, or invert the pulse and leave `pps-edge` unset",
        ),
        _ => {}
    }
}

fn candidates(facts: &Facts) -> impl Iterator<Item = &KernelSource> {
    let others = facts.pulse.others.iter();
    others.filter(|source| source.other_kind().is_none())
}

fn choose(facts: &Facts) -> String {
    if let Some(PulsePath::Simulated(_)) = facts.settings.pulse.pps {
        return "Start `gt87 simulate` with that path as its --pps-link".into();
    }
    let named: Vec<_> = candidates(facts)
        .map(|source| format!("/dev/{} ({})", source.node, source.name))
        .collect();
    match named.as_slice() {
        [] => "The kernel has no source for a receiver yet. For a GPIO load the pps-gpio overlay; for the serial port's DCD line set `pps = \"dcd\"`".into(),
        _ => format!("Set `pps` to the device that the pulse is wired to. There is {}", named.join(", ")),
    }
}

fn withheld(facts: &Facts, pps: &PulsePath, reason: &Explanation, check: &mut Check) {
    let mut tailored =
        |message: String, fix: &str| check.named(Level::Failure, &reason.name, message, fix);
    let ours = facts.pulse.ours.as_ref();
    let pulsing = candidates(facts).find(|source| source.is_pulsing);
    match (reason.known(), pulsing) {
        (Some(Reason::NoPulse), _) if ours.is_some_and(|ours| ours.is_pulsing) => check.fault(
            Fault::PulsesNotFetched,
            format!("the kernel sees pulses on {pps}, but reading the device gives none"),
            "The wiring is good. Check `pps-edge`, and update the kernel",
        ),
        (Some(Reason::NoPulse), Some(KernelSource { node, name, .. })) => check.fault(
            Fault::PulsesElsewhere,
            format!("nothing arrives on {pps}, but /dev/{node} ({name}) has pulses"),
            format!("Set `pps = \"/dev/{node}\"` if that is this receiver's"),
        ),
        (Some(Reason::NoPulse), None) if ours.is_some() => tailored(
            format!("the receiver says that it pulses, but nothing arrives at the kernel on {pps}"),
            "Check the pulse wire, its ground and its level, and the pin that it goes to",
        ),
        (Some(Reason::WrongEdge), _) => {
            let fix = match facts.settings.pulse.edge() {
                Some(edge) => format!("Set `pps-edge = \"{}\"`, or leave it unset", edge.opposite().name()),
                None => "Capture the other edge: for a GPIO add or remove assert_falling_edge in its overlay, otherwise set `pps-edge`".into(),
            };
            tailored(reason.meaning.clone(), &fix);
        }
        _ => check.pass_on(Level::Failure, reason),
    }
}
