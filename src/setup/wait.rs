//! Waits until the daemon serves time and the time daemon has selected it.

use super::dialogue::Dialogue;
use super::find::Consumer;
use super::options::Flavour;
use crate::base::exit::{Code, Failure, Outcome};
use crate::client;
use crate::config::Settings;
use crate::device::clock;
use crate::doctor::{self, finding::Level};
use crate::engine::Reason;
use crate::probe::time_daemon::{Input, Selection};
use crate::probe::{self, Options};
use crate::report::{Report, units};
use crate::time::Span;
use std::collections::BTreeMap;
use std::time::Duration;

const POLL: Duration = Duration::from_millis(500);
/// What is normal just after a start has ended by then.
const FAULT_PATIENCE: Span = Span::from_secs(30);
/// ntpd measures the frequency for five minutes after it has stepped the clock.
const SELECTION_PATIENCE: Span = Span::from_secs(420);
const REMINDER: Span = Span::from_secs(30);

/// What is still in the way, and how long it may stay there. `None` waits for the satellites.
struct Obstacle {
    text: String,
    patience: Option<Span>,
}

/// Returns the daemon's last report. Without a consumer, serving is enough.
pub fn wait(
    settings: &Settings,
    reader: Option<(&Consumer, &Input)>,
    timeout: Span,
    dialogue: &Dialogue,
) -> Outcome<Report> {
    let began = clock::elapsed();
    let (mut told, mut told_at) = (String::new(), began);
    // The time spent on obstacles of each patience, since the last wait for the satellites.
    let (mut spent, mut before) = (BTreeMap::new(), began);
    loop {
        dialogue.check_interrupt()?;
        let obstacle = match look(settings, reader) {
            Ok(report) => return Ok(report),
            Err(obstacle) => obstacle,
        };
        let now = clock::elapsed();
        let passed = now - std::mem::replace(&mut before, now);
        // Faults that take turns, or that come and go, are one fault.
        let has_lasted = match obstacle.patience {
            Some(limit) => {
                let spent = spent.entry(limit).or_insert(Span::ZERO);
                *spent = *spent + passed;
                *spent > limit
            }
            None => {
                spent.clear();
                false
            }
        };
        let waited = units::duration((now - began).as_secs_f64());
        if now - began > timeout || has_lasted {
            let mut lines = vec![format!("gave up after {waited}: {}", obstacle.text)];
            dialogue.progress("Looking for the cause ...");
            lines.extend(diagnosis(settings, reader.map(|(consumer, _)| consumer)));
            return Err(Failure::new(Code::TempFail, lines.join(".\n  ")));
        }
        if obstacle.text != told || now - told_at > REMINDER {
            dialogue.progress(&format!("Waiting ({waited}): {} ...", obstacle.text));
            (told, told_at) = (obstacle.text, now);
        }
        std::thread::sleep(POLL);
    }
}

fn fault(text: String) -> Obstacle {
    let patience = Some(FAULT_PATIENCE);
    Obstacle { text, patience }
}

fn look(settings: &Settings, reader: Option<(&Consumer, &Input)>) -> Result<Report, Obstacle> {
    let report = client::fetch(&settings.location).ok().flatten();
    let report = report.ok_or_else(|| fault("the gt87 daemon does not answer".into()))?;
    if let Some(reason) = &report.reason {
        use Reason::*;
        let text = format!("{} ({})", reason.meaning, reason.name);
        let warming_up = [
            NoTime,
            NoFix,
            LeapUnconfirmed,
            PulseOnRtc,
            PoorAccuracy,
            GclkUnsteady,
            OscillatorWarmUp,
            OscillatorPullIn,
            OscillatorCoarseLock,
            OscillatorHoldover,
            OscillatorOutOfHoldover,
        ];
        return Err(match reason.known().filter(|it| warming_up.contains(it)) {
            Some(_) => Obstacle {
                text: format!("{text}. {}", reason.remedy),
                patience: None,
            },
            None if reason.known() == Some(Reason::WitnessOneSecondOff) => fault(format!(
                "{text}. Another run of setup can measure it, now that the receiver has the time"
            )),
            None => fault(text),
        });
    }
    reader.map_or(Ok(()), |(consumer, input)| selection(consumer, input))?;
    Ok(report)
}

fn selection(consumer: &Consumer, input: &Input) -> Result<(), Obstacle> {
    let name = consumer.flavour.name();
    let daemon = (consumer.running()).ok_or_else(|| fault(format!("{name} is not running")))?;
    let unasked = |cause| fault(format!("{name} cannot be asked what it selects: {cause}"));
    let sources = daemon.sources.map_err(unasked)?;
    let refclock = daemon.config.refclocks.iter().find(|it| it.input == *input);
    let ours = refclock.and_then(|ours| sources.iter().find(|it| it.name == ours.name));
    let ours = ours.ok_or_else(|| fault(format!("{name} does not list the receiver")))?;
    let pending = |text| Obstacle {
        text,
        patience: Some(SELECTION_PATIENCE),
    };
    match ours.selection {
        Selection::Selected => Ok(()),
        Selection::Falseticker => Err(pending(format!(
            "{name}'s other sources outvote the receiver"
        ))),
        _ if ours.is_reached => Err(pending(format!(
            "{name} gets samples, but has not selected the receiver"
        ))),
        // Classic ntpd looks only every 16 s.
        _ if consumer.flavour == Flavour::Ntpd => {
            Err(pending(format!("{name} has not used a sample yet")))
        }
        _ => Err(Obstacle {
            text: format!("{name} has not used a sample yet"),
            patience: Some(FAULT_PATIENCE * 2),
        }),
    }
}

/// The doctor's failures, while the files that it judges are still in place.
fn diagnosis(settings: &Settings, consumer: Option<&Consumer>) -> Vec<String> {
    let config_if = |is_chrony: bool| {
        let consumer = consumer.filter(|it| (it.flavour == Flavour::Chrony) == is_chrony);
        consumer.map(|it| it.daemon.config.path.clone())
    };
    let options = Options {
        chrony_config: config_if(true),
        ntpd_config: config_if(false),
        ..Options::default()
    };
    let facts = probe::gather(settings.clone(), &options);
    let findings = facts
        .iter()
        .flat_map(|facts| doctor::diagnose(facts).findings);
    let failures = findings.filter(|finding| finding.level == Level::Failure);
    failures
        .map(|it| format!("{}. {}", it.message, it.fix.unwrap_or_default()))
        .collect()
}
