//! The receiver's state, in the engine's own words.

use super::part::{Part, reason_in};
use crate::doctor::finding::{Check, Fault, Level};
use crate::engine::{Reason, Warning};
use crate::esip::Model;
use crate::probe::Facts;
use crate::probe::watch::is_passing;
use crate::report::{DaemonWarning, Explanation, Report};
use crate::ui::summary::dispute;

/// So many separate gaps within so many seconds are a fault, even if this second is served.
const GAPS: usize = 3;
const RECENT_SECONDS: usize = 60;

pub fn judge(facts: &Facts, check: &mut Check) {
    let (Some(report), None) = (facts.report(), reason_in(facts, Part::Port)) else {
        return check.skip("not examined, since the port could not be read");
    };
    match reason_in(facts, Part::Receiver) {
        Some(reason) => withheld(facts, reason, check),
        None => check.ok(describe(report)),
    }
    if let Some(open) = &report.dispute {
        check.fault(
            Fault::Dispute,
            dispute::describe(open, report).replacen("For", "for", 1),
            "`gt87 status` says what would end that",
        );
    }
    // With a server to compare with, there is no need to go by the host's clock.
    let is_settled = |warning: &Explanation| {
        !facts.servers.is_empty() && warning.name == Warning::WholeSecondOff.name()
    };
    let is_engines = |it: &Explanation| !DaemonWarning::ALL.iter().any(|own| own.name() == it.name);
    for warning in report
        .warnings
        .iter()
        .filter(|it| !is_settled(it) && is_engines(it))
    {
        check.pass_on(Level::Warning, warning);
    }
    for problem in &report.setup.problems {
        check.explained(Fault::SetupIncomplete, problem);
    }
    gaps(report, check);
}

fn withheld(facts: &Facts, reason: &Explanation, check: &mut Check) {
    use Reason::{AlignmentUnknown, NoTps1, NoTps4, PulseEveryTwoSeconds};
    let will_be_set_up = !facts.has_daemon()
        && !facts.settings.receiver.read_only
        && matches!(
            reason.known(),
            Some(AlignmentUnknown | NoTps1 | NoTps4 | PulseEveryTwoSeconds)
        );
    if will_be_set_up {
        let mut fix =
            String::from("Start the daemon, which sets the receiver up, and run gt87 doctor again");
        let heard = facts.report().map(|report| &report.receiver);
        if heard.is_some_and(|it| it.time.is_none() && it.pulse.is_none() && it.survey.is_none()) {
            fix += ". But first check that `device` is the GT-87: none of Furuno's own sentences came, and other makes need gpsd";
        }
        check.named(Level::Warning, &reason.name, &reason.meaning, fix);
    } else if is_passing(&reason.name) {
        let fix = "This should pass within seconds, so run gt87 doctor again. If it stays, check the wiring";
        check.named(Level::Failure, &reason.name, &reason.meaning, fix);
    } else {
        check.pass_on(Level::Failure, reason);
    }
}

fn describe(report: &Report) -> String {
    let receiver = &report.receiver;
    let mut text = String::from(match report.serving {
        true => "its time is fit to serve",
        false => "it reports no fault",
    });
    if let Some(model) = (receiver.model.as_ref()).filter(|it| it.id != Model::GT_87.key()) {
        text = format!("{}: {text}", model.name);
    }
    if let Some(count) = receiver.fix.as_ref().and_then(|fix| fix.satellites_used) {
        text += &format!(", {count} satellites");
    }
    if let Some(pulse) = &receiver.pulse {
        text += &format!(", estimated accuracy {} ns", pulse.accuracy_ns);
    }
    text
}

fn gaps(report: &Report, check: &mut Check) {
    let history = &report.recent_offsets_ns;
    let recent = &history[history.len().saturating_sub(RECENT_SECONDS)..];
    let breaks_off = |pair: &&[Option<i64>]| matches!(pair, [Some(_), None]);
    let gaps = recent.windows(2).filter(breaks_off).count();
    let reasons = report.counters.withheld_seconds.iter();
    let reasons = reasons.filter(|(name, _)| !is_passing(name));
    if gaps >= GAPS
        && let Some((name, _)) = reasons.max_by_key(|&(_, count)| count)
    {
        let reason = Reason::ALL.iter().find(|reason| reason.name() == name);
        check.fault(
            Fault::Intermittent,
            format!("service broke off {gaps} times in the last {} seconds; the commonest reason is {name}", recent.len()),
            reason.map_or("See `gt87 status`", |reason| reason.remedy()),
        );
    }
}
