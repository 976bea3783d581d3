//! From facts to findings. A cause is named once, and what merely follows from it is left out.

mod access;
mod distribution;
mod gpsd;
mod layout;
mod linuxptp;
mod output;
mod part;
mod port;
mod ptp;
mod pulse;
mod receiver;
mod second;
mod time_daemon;
mod unselected;

pub use distribution::PACKAGED_SOCKETS;
pub use port::port_obstacles;
pub use second::{Reading, measured_labels, reading};
pub use time_daemon::LEFTOVER_OFFSET;

use super::finding::{Check, Diagnosis, Fault, Level};
use crate::base::exit::Code;
use crate::engine::Labels;
use crate::probe::{Daemon, Facts, named_outputs};
use crate::report::{DaemonWarning, Explanation};
use part::{Part, reason_in};

const RESTART: &str = "If the settings have changed since it started, run `gt87 reload`, which says whether a restart is needed";

pub fn diagnose(facts: &Facts) -> Diagnosis {
    let mut diagnosis = Diagnosis {
        daemon_running: facts.has_daemon(),
        findings: Vec::new(),
    };
    settings(facts, &mut diagnosis.check("settings"));
    daemon(facts, &mut diagnosis.check("daemon"));
    let Some(port) = &facts.port else {
        return diagnosis;
    };
    port::judge(facts, port, &mut diagnosis.check("port"));
    receiver::judge(facts, &mut diagnosis.check("receiver"));
    pulse::judge(facts, &mut diagnosis.check("pulse"));
    output::judge(facts, &mut diagnosis);
    ptp::judge(facts, &mut diagnosis);
    second::judge(facts, &mut diagnosis.check("second"));
    diagnosis
}

fn settings(facts: &Facts, check: &mut Check) {
    // A daemon that was started with flags can be examined without repeating them.
    let follows_daemon =
        facts.named.line.device.is_none() && !matches!(facts.daemon, Daemon::Absent);
    match facts.named.check() {
        Err(failure) if !follows_daemon => check.explained(Fault::BadSettings, &failure.message),
        _ if facts.port.is_some() && facts.outputs.is_empty() => check.fault(
            Fault::NoOutput,
            "no output is named, so no program gets the time",
            "Set `sock` for chronyd, `shm` for ntpd or `nmea-listen` for ts2phc",
        ),
        _ => {}
    }
    // The daemon's own are passed on with its other warnings.
    let reported = facts.report().map_or(&[][..], |report| &report.warnings);
    for caution in facts.named.cautions().into_iter().map(Explanation::from) {
        if !reported.contains(&caution) {
            check.pass_on(Level::Warning, &caution);
        }
    }
    if let Some(cause) = &facts.leap_file_problem {
        let path = facts.settings.guards.leap_file.display();
        check.fault(
            Fault::LeapFileUnusable,
            format!("the leap table {path} cannot be used: {cause}"),
            "Reinstall or update tzdata, or point `leap-file` at a current leap-seconds.list",
        );
    }
}

fn daemon(facts: &Facts, check: &mut Check) {
    match &facts.daemon {
        Daemon::Absent if facts.port.is_none() => {}
        Daemon::Absent => check.skip(format!(
            "not running; permissions are judged for the user {}",
            facts.account.name
        )),
        Daemon::Unreachable(failure) if failure.code == Code::NoPerm => {
            check.explained(Fault::NeedsRoot, &failure.message)
        }
        Daemon::Unreachable(failure) => check.explained(Fault::DaemonUnreachable, &failure.message),
        Daemon::OnAnotherPort(device) => check.fault(
            Fault::DaemonDiffers,
            format!("it runs on another port, {device}"),
            RESTART,
        ),
        Daemon::Running(_) => match unadopted_settings(facts).as_slice() {
            [] => check.ok(format!("running as {}", facts.account.name)),
            settings => check.fault(
                Fault::DaemonDiffers,
                format!("it runs without {}", settings.join(" and ")),
                RESTART,
            ),
        },
    }
    if let Some(reason) = reason_in(facts, Part::Host) {
        check.pass_on(Level::Failure, reason);
    }
    // An output that nobody reads is judged along with its time daemon.
    let mut own = Vec::from(DaemonWarning::ALL);
    own.retain(|it| !matches!(it, DaemonWarning::ShmUnread | DaemonWarning::FeedUnread));
    let warnings = facts
        .report()
        .into_iter()
        .flat_map(|report| &report.warnings);
    for warning in warnings.filter(|it| own.iter().any(|own| own.name() == it.name)) {
        check.pass_on(Level::Warning, warning);
    }
}

fn unadopted_settings(facts: &Facts) -> Vec<String> {
    let pps = facts.named.pulse.pps.as_ref();
    let pps = pps.filter(|&pps| Some(pps) != facts.settings.pulse.pps.as_ref());
    let outputs = named_outputs(&facts.named).into_iter().filter(|named| {
        let mut running = facts.outputs.iter().map(|output| &output.health);
        !running.any(|running| running.kind == named.kind && running.target == named.target)
    });
    let outputs = outputs.map(|output| format!("`{} = {}`", output.kind, output.target));
    let labels = match (facts.named.guards.labels, facts.settings.guards.labels()) {
        (Some(Labels::Previous), Labels::Next) => Some("`labels = previous`".into()),
        (Some(Labels::Next), Labels::Previous) => Some("`labels = next`".into()),
        _ => None,
    };
    let pps = pps.map(|pps| format!("`pps = {pps}`"));
    pps.into_iter().chain(labels).chain(outputs).collect()
}
