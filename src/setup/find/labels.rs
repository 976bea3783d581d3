//! Which pulse the sentences name, by other clocks.

use super::bursts;
use super::consumer::Consumer;
use crate::base::exit::{Code, Failure, Outcome};
use crate::config::{ServerName, Settings};
use crate::doctor::{self, Reading};
use crate::engine::Labels;
use crate::probe::servers::{self, Answer, Server};
use crate::probe::timing::Recording;
use crate::probe::watch::Watch;
use crate::report::units;
use crate::setup::dialogue::Dialogue;
use crate::setup::keys::Keys;
use crate::time::{HostTime, Span};
use crate::witness::Problem;

/// Enough to outvote two wrong ones.
const MOST_BORROWED: usize = 5;
const MOST_ASKED: usize = 16;

/// What one server makes of the receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vote {
    For(Labels),
    /// No setting explains it. With `next`, the receiver would be this far ahead.
    Neither(Span),
}

/// Writes `labels` only if it was measured, since the key also stops the daemon's own check.
/// Returns whether other clocks confirm the setting.
pub fn labels(
    heard: Option<&Recording>,
    daemon: Option<&Watch>,
    consumer: Option<&Consumer>,
    will_start: bool,
    keys: &mut Keys,
    dialogue: &mut Dialogue,
) -> Outcome<bool> {
    let settings = keys.settings()?;
    let is_borrowed = settings.guards.witness.is_empty();
    let names = match consumer.filter(|_| is_borrowed) {
        Some(consumer) => &consumer.daemon.config.servers,
        None => &settings.guards.witness,
    };
    let answers = ask(
        &names[..names.len().min(MOST_ASKED)],
        &settings,
        consumer,
        dialogue,
    )?;
    let reading = reading(heard, daemon, &settings);
    let cast = |(name, answer): &(ServerName, Answer)| {
        let (reading, _) = reading.filter(|(_, read)| !answer.received.stepped_since(*read))?;
        Some((name.clone(), vote(reading, answer)?))
    };
    let votes: Vec<_> = answers.iter().filter_map(cast).collect();
    let result = majority(&votes.iter().map(|(_, vote)| *vote).collect::<Vec<_>>());
    let voters = |is_counted: &dyn Fn(Vote) -> bool| -> Vec<String> {
        let counted = votes.iter().filter(|(_, vote)| is_counted(*vote));
        counted.map(|(name, _)| name.to_string()).collect()
    };

    let witnesses = match result {
        Some(Vote::For(labels)) => {
            let agreeing = voters(&|vote| vote == Vote::For(labels));
            let by = agreeing.join(", ");
            let text = format!(
                "the sentences name the {} pulse, confirmed by {by}",
                name(labels)
            );
            dialogue.found("Labels", &text);
            keys.set("labels", name(labels));
            if keys.settings()?.guards.labels() != labels {
                // The witnesses would veto every second, so there is no use in starting.
                let problem =
                    format!("--labels contradicts {by}, by exactly one second. Leave it out");
                if will_start {
                    return Err(Failure::new(Code::DataErr, problem));
                }
                dialogue.warn(problem);
            }
            agreeing
        }
        Some(Vote::Neither(ahead)) => {
            let by = voters(&|vote| matches!(vote, Vote::Neither(_))).join(", ");
            return Err(unexplained(ahead, &by));
        }
        None => {
            let cause = match (names.is_empty(), answers.is_empty(), votes.is_empty()) {
                (true, ..) => "There is no other clock to compare with",
                (_, true, _) => "No other clock gave an answer",
                _ if reading.is_none() && heard.is_some_and(bursts::has_utc) => {
                    "The receiver's sentences did not come steadily enough to be timed"
                }
                _ if reading.is_none() => "The receiver has no confirmed UTC to compare yet",
                (.., true) => "The other clocks are too uncertain to tell one second from the next",
                _ => "The other clocks disagree among themselves",
            };
            unconfirmed(
                settings.guards.labels(),
                cause,
                answers.is_empty(),
                dialogue,
            );
            // They will guard the receiver once it has the time.
            let usable = answers.iter().filter(|_| reading.is_none());
            usable.map(|(name, _)| name.to_string()).collect()
        }
    };
    if is_borrowed && !witnesses.is_empty() {
        let witnesses = witnesses.into_iter().take(MOST_BORROWED);
        keys.set_all("witness", witnesses.map(Into::into).collect());
    }
    Ok(result == Some(Vote::For(keys.settings()?.guards.labels())))
}

pub fn name(labels: Labels) -> &'static str {
    match labels {
        Labels::Next => "next",
        Labels::Previous => "previous",
    }
}

/// The answers that can be believed.
fn ask(
    names: &[ServerName],
    settings: &Settings,
    consumer: Option<&Consumer>,
    dialogue: &Dialogue,
) -> Outcome<Vec<(ServerName, Answer)>> {
    if !names.is_empty() {
        let list: Vec<_> = names.iter().map(ToString::to_string).collect();
        dialogue.progress(&format!("Asking {} for the time ...", list.join(", ")));
    }
    let is_our_own = |answer: &Answer| {
        let reference = String::from_utf8_lossy(&answer.reference);
        let running = consumer.filter(|it| it.daemon.is_running && answer.is_this_host);
        let mut refclocks = running.iter().flat_map(|it| &it.daemon.config.refclocks);
        refclocks.any(|refclock| refclock.refid == reference.trim_end_matches('\0'))
    };
    let mut answers = Vec::new();
    for Server { name, answer, .. } in servers::ask(names, true, settings.guards.not_before()) {
        match answer {
            Ok(answer) if !is_our_own(&answer) => answers.push((name, answer)),
            other => {
                let problem = other.err().unwrap_or(Problem::FollowsUs);
                dialogue.progress(&format!("{name} {problem}."));
            }
        }
    }
    dialogue.check_interrupt().map(|()| answers)
}

/// The receiver's time less the host's if `labels` is `next`, and when that was read.
fn reading(
    heard: Option<&Recording>,
    daemon: Option<&Watch>,
    settings: &Settings,
) -> Option<(Reading, HostTime)> {
    if let Some(heard) = heard {
        return Some((
            bursts::reading(heard, settings.rules(None).dates)?,
            heard.began,
        ));
    }
    let watch = daemon?;
    let is_previous = watch.report.labels == name(Labels::Previous);
    let labels = if is_previous {
        Labels::Previous
    } else {
        Labels::Next
    };
    let mut reading = doctor::reading(watch, labels)?;
    reading.offset = reading.offset - Span::SECOND * i64::from(is_previous);
    Some((reading, watch.began))
}

/// `None` from a server that is too uncertain.
pub fn vote(reading: Reading, answer: &Answer) -> Option<Vote> {
    Some(match reading.ahead_of(answer)? {
        (_, Some(0)) => Vote::For(Labels::Next),
        (_, Some(-1)) => Vote::For(Labels::Previous),
        (ahead, whole) => Vote::Neither(whole.map_or(ahead, Span::from_secs)),
    })
}

/// As in the daemon, a tie decides nothing.
pub fn majority(votes: &[Vote]) -> Option<Vote> {
    let alike = |one: &Vote, other: &Vote| {
        one == other || matches!((one, other), (Vote::Neither(_), Vote::Neither(_)))
    };
    let has_most =
        |vote: &&Vote| 2 * votes.iter().filter(|it| alike(it, vote)).count() > votes.len();
    votes.iter().find(has_most).copied()
}

fn unconfirmed(labels: Labels, cause: &str, needs_witness: bool, dialogue: &mut Dialogue) {
    let labels = name(labels);
    dialogue.found(
        "Labels",
        &format!("taken to name the {labels} pulse, unconfirmed"),
    );
    let remedy = match needs_witness {
        true => {
            "Run setup again with --witness and an NTP server that does not get its time from this host"
        }
        false => "Run setup again later",
    };
    dialogue.warn(format!(
        "the setting `labels` is unconfirmed. {cause}. If \"{labels}\" is wrong, this host is exactly one second off. {remedy}"
    ));
}

fn unexplained(ahead: Span, by: &str) -> Failure {
    let side = if ahead < Span::ZERO {
        "behind"
    } else {
        "ahead of"
    };
    let message = format!(
        "the receiver's time is {} {side} {by}, which `labels` cannot explain. \
         Compare with another server by --witness. If that agrees with the first, run `gt87 receiver restart cold`",
        units::rounded(ahead.nanos())
    );
    Failure::new(Code::DataErr, message)
}
