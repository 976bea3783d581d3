//! Which second: the receiver against NTP servers, with the host's clock between them.

use super::time_daemon::our_refclocks;
use crate::doctor::finding::{Check, Fault};
use crate::engine::{Labels, Reason};
use crate::probe::Facts;
use crate::probe::servers::{Answer, Server};
use crate::probe::watch::Watch;
use crate::report::Explanation;
use crate::time::{Span, Stamp};
use crate::witness::Problem;
use chrono::NaiveDateTime;

/// A time daemon may slew the host's clock by this much between the two readings.
const SLEW: Span = Span::from_millis(100);
/// Beyond this, one second cannot be told from the next.
const MOST_UNCERTAINTY: Span = Span::from_millis(480);
const BURST_UNCERTAINTY: Span = Span::from_millis(50);
/// The daemon reads a sentence between 25 and 700 ms after the pulse that precedes it.
const READ_AFTER_PULSE: Span = Span::from_millis(360);
const READ_UNCERTAINTY: Span = Span::from_millis(340);

/// The receiver's time less the host's.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub offset: Span,
    pub uncertainty: Span,
}

impl Reading {
    /// How far the receiver is ahead of a server, and by how many seconds if that is a whole number.
    /// `None` if the two are too uncertain to tell one second from the next.
    pub fn ahead_of(self, answer: &Answer) -> Option<(Span, Option<i64>)> {
        let uncertainty = self.uncertainty + answer.uncertainty;
        let difference = self.offset - answer.offset;
        let (seconds, rest) = difference.round_seconds();
        let whole = (rest.abs() <= uncertainty + SLEW).then_some(seconds);
        (uncertainty <= MOST_UNCERTAINTY).then_some((difference, whole))
    }
}

/// What keeps one server from confirming the second.
struct Unconfirmed(Fault, String, &'static str);

pub fn judge(facts: &Facts, check: &mut Check) {
    if facts.servers.is_empty() {
        return check.skip("not compared with another clock; --ntp-server NAME does that");
    }
    let results: Vec<_> = (facts.servers.iter())
        .map(|server| compare(facts, server))
        .collect();
    let agreeing = results.iter().flatten().count();
    let differing = results
        .iter()
        .filter(|result| matches!(result, Err(Unconfirmed(Fault::WrongSecond, ..))))
        .count();
    // As in the daemon, a majority of witnesses decides, and time is served without any.
    let is_harmless = |fault| match fault {
        Fault::WrongSecond => agreeing >= differing,
        _ => agreeing + differing > 0 || !facts.settings.guards.require_witness,
    };
    for (server, result) in facts.servers.iter().zip(results) {
        match result {
            Ok(message) => check.ok(message),
            Err(Unconfirmed(fault, message, fix)) if !(server.is_witness && is_harmless(fault)) => {
                check.fault(fault, message, fix);
            }
            Err(Unconfirmed(fault @ Fault::WrongSecond, message, _)) => check.warn(
                fault,
                message,
                "Another witness agrees with the receiver. Check this one's sources, and keep three so that a majority decides",
            ),
            Err(Unconfirmed(fault, message, fix)) => check.warn(fault, message, fix),
        }
    }
}

fn compare(facts: &Facts, server: &Server) -> Result<String, Unconfirmed> {
    let (answer, server) = (&server.answer, &server.name);
    let answer = answer.as_ref().map_err(|problem| {
        let fault = match problem {
            Problem::FollowsUs => Fault::ServerNotIndependent,
            _ => Fault::ServerUnusable,
        };
        Unconfirmed(fault, format!("{server} {problem}"), problem.remedy())
    })?;
    if is_fed_by_us(facts, answer) {
        let message = format!(
            "{server} gets its time from this receiver, so it would agree with a wrong second"
        );
        let fix = Problem::FollowsUs.remedy();
        return Err(Unconfirmed(Fault::ServerNotIndependent, message, fix));
    }
    let labels = facts.settings.guards.labels();
    let watched = facts.watched();
    let Some((watch, reading)) = watched.zip(watched.and_then(|it| reading(it, labels))) else {
        let message = format!("{server} answers, but the receiver gave no time to compare");
        let fix = "Mend what is reported above, or start the daemon, and try again";
        return Err(Unconfirmed(Fault::NotCompared, message, fix));
    };
    if answer.received.stepped_since(watch.began) {
        let message = "the system clock was stepped during the comparison".into();
        return Err(Unconfirmed(Fault::NotCompared, message, "Try again"));
    }
    let Some((difference, whole)) = reading.ahead_of(answer) else {
        let within = length(answer.uncertainty);
        let message = format!("{server} is only good to {within}, which cannot settle the second");
        let fix = "Name another server, or try again";
        return Err(Unconfirmed(Fault::ServerUnusable, message, fix));
    };
    if whole == Some(0) {
        return Ok(format!(
            "the receiver agrees with {server}, to within {}",
            length(difference.abs() + reading.uncertainty + answer.uncertainty)
        ));
    }
    let side = if difference < Span::ZERO {
        "behind"
    } else {
        "ahead of"
    };
    let size = whole.map_or_else(
        || length(difference),
        |seconds| format!("{} s", seconds.abs()),
    );
    // After a jump the receiver contradicts itself, which no setting explains.
    let reason = watch.report.reason.as_ref().and_then(Explanation::known);
    let has_jumped = matches!(reason, Some(Reason::LabelJump | Reason::LeapNotApplied));
    let whole_seconds = whole.filter(|_| !has_jumped);
    let fix = match facts.settings.pulse.pps {
        None if whole.is_none() && difference < Span::ZERO => {
            "Without `pps` that is what a slow serial link looks like. Find what delays it, or set `pps`"
        }
        _ => remedy(whole_seconds, labels),
    };
    let message = format!("the receiver's time is {size} {side} {server}");
    Err(Unconfirmed(Fault::WrongSecond, message, fix))
}

/// Which pulse a burst names, by each independent server that can tell.
pub fn measured_labels(facts: &Facts) -> impl Iterator<Item = (&Server, Labels)> {
    let assumed = facts.settings.guards.labels();
    facts.servers.iter().filter_map(move |server| {
        let (watch, answer) = facts.watched().zip(server.answer.as_ref().ok())?;
        let is_usable = !is_fed_by_us(facts, answer) && !answer.received.stepped_since(watch.began);
        let (_, ahead) = reading(watch, assumed)
            .filter(|_| is_usable)?
            .ahead_of(answer)?;
        match (ahead?, assumed) {
            (0, Labels::Next) | (1, Labels::Previous) => Some((server, Labels::Next)),
            (0, Labels::Previous) | (-1, Labels::Next) => Some((server, Labels::Previous)),
            _ => None,
        }
    })
}

fn is_fed_by_us(facts: &Facts, answer: &Answer) -> bool {
    let reference = String::from_utf8_lossy(&answer.reference);
    let running = facts.time_daemons.iter().filter(|daemon| daemon.is_running);
    let mut ours = running.flat_map(|daemon| our_refclocks(facts, daemon));
    answer.is_this_host && ours.any(|refclock| refclock.refid == reference.trim_end_matches('\0'))
}

/// `None` if the report has no time that could be compared.
pub fn reading(watch: &Watch, labels: Labels) -> Option<Reading> {
    let report = &watch.report;
    let host_time = |age: f64| watch.ended.system - Span::from_micros((age * 1e6) as i64);
    match (&report.reason, &report.last_sample) {
        (None, Some(sample)) => Some(Reading {
            offset: Span::from_nanos(sample.offset_ns),
            uncertainty: Span::ZERO,
        }),
        (None, None) => report.last_served.as_ref().map(|served| Reading {
            offset: Stamp::new(served.unix, 0) - host_time(served.age_seconds),
            uncertainty: BURST_UNCERTAINTY,
        }),
        // The engine cannot know whether the time before or after a jump is right. A server can.
        (Some(reason), _) if reason.known().is_some_and(doubts_the_label) => {
            let time = report.receiver.time.as_ref();
            let time = time.filter(|time| time.status == "utc")?;
            let label: NaiveDateTime = time.label.parse().ok()?;
            let label = label.and_utc().timestamp();
            let pulse_before = Stamp::new(label - i64::from(labels == Labels::Next), 0);
            Some(Reading {
                offset: pulse_before + READ_AFTER_PULSE - host_time(time.age_seconds),
                uncertainty: READ_UNCERTAINTY,
            })
        }
        _ => None,
    }
}

fn doubts_the_label(reason: Reason) -> bool {
    use Reason::*;
    matches!(
        reason,
        LabelJump
            | LeapNotApplied
            | LeapCountRefused
            | WitnessVeto
            | WitnessOneSecondOff
            | HostOneSecondOff
            | NoWitness
    )
}

fn remedy(whole_seconds: Option<i64>, labels: Labels) -> &'static str {
    match whole_seconds {
        Some(-1) if labels == Labels::Next => {
            "This receiver names the pulse before its sentences: set `labels = \"previous\"`, restart the daemon, and compare again"
        }
        Some(1) if labels == Labels::Previous => {
            "This receiver names the pulse after its sentences: set `labels = \"next\"`, restart the daemon, and compare again"
        }
        Some(1..=19) => {
            "Its leap second count or its time scale is wrong: check `time-align` and `leap-file`, and compare with a second server"
        }
        _ => {
            "Compare with a second server. If that agrees with the first, check `pps-offset` and run `gt87 receiver restart cold`"
        }
    }
}

/// A span's size, to about three figures.
pub fn length(span: Span) -> String {
    let nanos = span.abs().nanos();
    let units = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")];
    let fits = |&(size, _): &(i64, _)| nanos >= size - size / 2000;
    match units.into_iter().find(fits) {
        Some((size, unit)) => {
            let decimals = 2_usize.saturating_sub((nanos / size).max(1).ilog10() as usize);
            format!("{:.decimals$} {unit}", nanos as f64 / size as f64)
        }
        None => format!("{nanos} ns"),
    }
}
