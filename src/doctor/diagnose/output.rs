//! Sockets and segments: can the daemon's user reach them, and does anybody read them?

use super::access::denied;
use super::{distribution, gpsd, layout, time_daemon};
use crate::doctor::finding::{Check, Diagnosis, Fault, Level};
use crate::output::shm::key;
use crate::probe::Facts;
use crate::probe::access::{CAP_IPC_OWNER, READ, WRITE};
use crate::probe::output::{Endpoint, OutputFacts, Segment, Socket};
use crate::probe::time_daemon::Input;
use crate::report::{OutputHealth, Report};

/// gpsd makes and wipes the units below this one.
const GPSD_UNITS: u8 = 8;

pub fn judge(facts: &Facts, diagnosis: &mut Diagnosis) {
    for OutputFacts { health, endpoint } in &facts.outputs {
        match (health.kind.as_str(), endpoint) {
            ("sock", Endpoint::Socket(socket)) => {
                sock(facts, health, socket, &mut diagnosis.check("sock"))
            }
            (_, Endpoint::Segment(unit, segment)) => {
                shm(facts, health, *unit, segment, &mut diagnosis.check("shm"))
            }
            (_, Endpoint::Gpsd(problem, rivals)) => gpsd::judge(
                health,
                problem.as_deref(),
                rivals,
                &mut diagnosis.check("gpsd"),
            ),
            _ => {}
        }
    }
}

/// A daemon that has got through has shown its right, whatever the mode says.
pub fn is_proven(health: &OutputHealth) -> bool {
    health.sent > 0 && health.problem.is_none()
}

fn sock(facts: &Facts, health: &OutputHealth, socket: &Socket, check: &mut Check) {
    let path = socket.path.display();
    if let Some(mistake) = &socket.mistake {
        return check.explained(Fault::SocketMistaken, &format!("{path}: {mistake}"));
    }
    let obstacle = facts.account.obstacle(WRITE, &socket.route);
    let is_dead = socket.is_listening == Some(false);
    if let Some(obstacle) = obstacle.filter(|_| !is_proven(health) && !is_dead) {
        let fix = format!(
            "The package opens sockets named /run/chrony.gt87*.sock to the service whenever chrony starts. \
             For any other, run `chown {} {path}` after each start of its owner",
            facts.account.name
        );
        denied(check, Fault::SocketDenied, &obstacle, &fix);
    } else if let Some(problem) = health.problem.as_ref().filter(|_| !is_dead) {
        check.explained(Fault::OutputFailing, &format!("{path}: {problem}"));
    }
    layout::sock(facts, health, socket, check);
    distribution::ntpd_rs(facts, &socket.path, check);
    if absence(socket).is_some() && distribution::apparmor(facts, &socket.path, check) {
        return;
    }
    let has_reader = socket.is_listening.unwrap_or(is_proven(health));
    let input = Input::Sock(socket.path.clone());
    let Some(reader) = time_daemon::reader(facts, health, &input, has_reader, check) else {
        return;
    };
    let name = reader.name();
    let restart = format!("Restart {name}, which makes the socket as it starts");
    if let Some((fault, message)) = absence(socket) {
        check.fault(fault, message, restart);
    } else {
        reader.judge_selection(facts, health, check);
    }
}

/// Why nothing sent to the socket could arrive, whoever sent it.
pub fn absence(socket: &Socket) -> Option<(Fault, String)> {
    let path = socket.path.display();
    match (socket.route.is_missing, socket.is_listening) {
        (true, _) => Some((Fault::SocketMissing, format!("{path} does not exist"))),
        (_, Some(false)) => Some((Fault::SocketDead, format!("nothing listens on {path}"))),
        _ => None,
    }
}

fn shm(facts: &Facts, health: &OutputHealth, unit: u8, found: &Option<Segment>, check: &mut Check) {
    let size = found.as_ref().map(|(segment, _)| segment.size);
    layout::shm(facts, unit, size, check);
    if let Some(segment) = found {
        judge_segment(facts, health, unit, segment, check);
    }
    if let Some(problem) = health.problem.as_ref().filter(|_| !check.has_failed()) {
        check.explained(Fault::OutputFailing, problem);
    }
    let gpsd = facts.gpsd.filter(|_| unit < GPSD_UNITS);
    if let Some(pid) = gpsd {
        check.fault(
            Fault::GpsdRunning,
            format!("gpsd (pid {pid}) runs, and may write to unit {unit} as well"),
            format!("Stop gpsd, or move to a unit from {GPSD_UNITS} up"),
        );
    }
    // gpsd attaches every one of its units, without reading any.
    let writers = u32::from(facts.has_daemon()) + u32::from(gpsd.is_some());
    let has_reader = health.read == Some(true)
        || matches!(found, Some((segment, _)) if segment.attached > writers);
    if let Some((segment, _)) = found.as_ref().filter(|_| !has_reader)
        && distribution::selinux_segment(facts, unit, segment, check)
    {
        return;
    }
    if let Some(reader) = time_daemon::reader(facts, health, &Input::Shm(unit), has_reader, check) {
        reader.judge_selection(facts, health, check);
    }
    if let Some(unread) = health.unread_warning().filter(|_| !check.has_fault()) {
        let is_all_unread = facts.report().is_some_and(Report::goes_unread);
        let level = if is_all_unread {
            Level::Failure
        } else {
            Level::Warning
        };
        let fix = "Check that the time daemon has a reference clock on that unit and has not hung, and restart it";
        check.named(level, &unread.name, unread.meaning, fix);
    }
}

fn judge_segment(
    facts: &Facts,
    health: &OutputHealth,
    unit: u8,
    (segment, ownership): &Segment,
    check: &mut Check,
) {
    let (account, access) = (&facts.account, &ownership.description);
    let remake = format!("stop both daemons, run `ipcrm -M {:#x}`", key(unit));
    let may_write = is_proven(health)
        || account.has(CAP_IPC_OWNER)
        || segment.creator == account.uid
        || account.may(READ | WRITE, ownership);
    if !check.has_failed() && !may_write {
        let user = &account.name;
        check.fault(
            Fault::SegmentDenied,
            format!("the user {user} may not write to unit {unit} ({access})"),
            "Give the daemon CAP_IPC_OWNER, as gt87.service does",
        );
    }
    if ownership.mode & WRITE != 0 {
        check.fault(
            Fault::SegmentForgeable,
            format!("any local user can forge time through unit {unit} ({access})"),
            format!("Use unit 0 or 1, which ntpd keeps private. Or {remake} and start gt87 first, with `shm-mode` unset"),
        );
    }
}
