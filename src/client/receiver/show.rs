//! `gt87 receiver show`

use super::plan::{Requested, ask, plan};
use super::session::Session;
use crate::base::exit::Outcome;
use crate::base::text::printable;
use crate::esip::{Command, Model};
use crate::receiver::{Change, Kind, Position, settings_in};
use crate::time::{Label, Span};
use serde::{Serialize, Serializer};
use std::fmt::Write;

const SENTENCES: [(Kind, &str); 8] = [
    (Kind::Tps1, "TPS1"),
    (Kind::Tps2, "TPS2"),
    (Kind::Tps3, "TPS3"),
    (Kind::Tps4, "TPS4"),
    (Kind::Zda, "ZDA"),
    (Kind::Position, "GNS/GGA"),
    (Kind::Gsa, "GSA"),
    (Kind::Gsv, "GSV"),
];
/// Longer than it takes to tell that a sentence is off.
const WATCH: Span = Span::from_secs(5);

/// The names are part of the JSON.
#[derive(Serialize)]
pub struct Shown {
    device: String,
    baud: u32,
    through_daemon: bool,
    model: Option<String>,
    /// What gt87 takes it for.
    treated_as: Model,
    firmware: Option<String>,
    time: Option<Label>,
    time_status: Option<String>,
    fix: bool,
    position_mode: Option<String>,
    position: Option<Position>,
    surveyed_seconds: Option<u32>,
    sentences: Vec<&'static str>,
    #[serde(serialize_with = "as_map")]
    settings: Vec<(&'static str, String)>,
    differences: Vec<Change>,
    /// Why some settings are missing, and what is odd about others.
    notes: Vec<String>,
}

pub fn gather(session: &mut Session, wanted: &Requested) -> Outcome<Shown> {
    let mut notes = ask(session)?;
    session.wait_for(WATCH, |seen| seen.knows(&SENTENCES.map(|(kind, _)| kind)))?;
    let differences = plan(session, wanted)?;
    notes.extend(wanted.cautions(session)?.iter().map(ToString::to_string));
    let (seen, line, daemon) = (&session.seen, session.line(), session.link.daemon());
    let (model, firmware) = match (&seen.version, daemon) {
        (Some(version), _) => (Some(version.model.clone()), Some(version.version.clone())),
        (None, Some(daemon)) => (daemon.setup.model.clone(), daemon.setup.firmware.clone()),
        (None, None) => (None, None),
    };
    let alignment = seen.alignment().or(line.alignment);
    let alignment = alignment.map_or("unknown".into(), |scale| scale.to_string());
    let mut settings = vec![("time-align", alignment)];
    if let Some(time) = &seen.time {
        settings.push(("leap-count", time.present_leap.to_string()));
    }
    if let Some(minutes) = seen.zone_minutes {
        settings.push(("zone-minutes", minutes.to_string()));
    }
    let commands = [
        seen.pulse_settings().map(Command::Pps),
        seen.masks.map(Command::FixMask),
        seen.frequency.map(seen.model().frequency_command()),
        seen.systems.map(Command::Gnss),
    ];
    settings.extend(commands.iter().flatten().flat_map(settings_in));
    settings.retain(|(name, _)| *name != "galileo" || seen.model().has_galileo);
    let survey = seen.survey.as_ref();
    let on = SENTENCES.iter().filter(|(kind, _)| seen.is_on(*kind));
    Ok(Shown {
        device: session.link.device().display().to_string(),
        baud: line.baud,
        through_daemon: daemon.is_some(),
        model,
        treated_as: seen.model(),
        firmware,
        time: seen.time.as_ref().map(|time| time.label),
        time_status: seen.time.as_ref().map(|time| time.time_status.to_string()),
        fix: seen.has_fix,
        position_mode: survey.map(|survey| survey.position_mode.to_string()),
        position: seen.position.map(|(position, _)| position),
        surveyed_seconds: survey.map(|survey| survey.survey_seconds),
        sentences: on.map(|&(_, name)| name).collect(),
        settings,
        differences: differences
            .into_iter()
            .flat_map(|difference| difference.changes)
            .collect(),
        notes,
    })
}

impl Shown {
    pub fn json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default() + "\n"
    }

    pub fn text(&self) -> String {
        let way = if self.through_daemon {
            ", through the daemon"
        } else {
            ""
        };
        let fix = if self.fix { "with a fix" } else { "no fix" };
        let time = self.time.zip(self.time_status.as_ref());
        let mode = self.position_mode.as_ref().zip(self.surveyed_seconds);
        let port = format!("{} at {} baud{way}", self.device, self.baud);
        let time = time.map(|(time, status)| format!("{time} ({status}), {fix}"));
        let mode = mode.map(|(mode, seconds)| format!("{mode}, {seconds} s surveyed"));
        let facts = [
            ("port", Some(port)),
            ("model", self.model.clone()),
            ("treated as", Some(self.treated_as.to_string())),
            ("firmware", self.firmware.clone()),
            ("time", time),
            ("position", self.position.map(|at| at.to_string())),
            ("position mode", mode),
            ("sentences", Some(self.sentences.join(" "))),
        ];
        let mut text = String::new();
        for (name, value) in facts {
            let value = printable(value.as_deref().unwrap_or("unknown"));
            let _ = writeln!(text, "{name:<17}{value}");
        }
        text.push('\n');
        for (name, value) in &self.settings {
            let _ = writeln!(text, "{name:<17}{value}");
        }
        text += if self.differences.is_empty() {
            "\nNothing that is shown differs from the configuration.\n"
        } else {
            "\n`gt87 receiver apply` would change:\n"
        };
        for change in &self.differences {
            let _ = writeln!(text, "  {change}");
        }
        for note in &self.notes {
            let _ = writeln!(text, "Note: {note}.");
        }
        text
    }
}

fn as_map<S: Serializer>(
    pairs: &[(&'static str, String)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}
