//! A way in which the receiver is not as wanted, and the command that corrects it.

use super::{Kind, Observed};
use crate::esip::{Command, FixMask, NmeaType, Query};
use serde::Serialize;
use std::fmt::{self, Display};

/// What one command sets or asks for. Each has its own allowance of retries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    TimingSentences,
    Sentence(NmeaType),
    Pulse,
    Alignment,
    Masks,
    Frequency,
    Position,
    /// Switching a sentence off to make room on a slow line.
    Trim(Kind),
    Speed,
    Query(Query),
    Version,
}

impl Item {
    pub fn is_question(self) -> bool {
        matches!(self, Self::Query(_) | Self::Version)
    }

    /// Set-up can do without the answer.
    pub fn is_optional(self) -> bool {
        matches!(
            self,
            Self::Version | Self::Query(Query::TimeAlign | Query::Gnss)
        )
    }

    pub fn is_about_alignment(self) -> bool {
        matches!(
            self,
            Self::Alignment | Self::Query(Query::TimeAlign | Query::Gnss)
        )
    }
}

/// One setting, under its name in the configuration if it has one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    pub setting: &'static str,
    pub found: String,
    pub wanted: String,
}

impl Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} -> {}", self.setting, self.found, self.wanted)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    pub item: Item,
    pub changes: Vec<Change>,
    pub command: Command,
}

impl Difference {
    pub fn new(item: Item, command: Command) -> Self {
        Self {
            item,
            changes: Vec::new(),
            command,
        }
    }

    pub fn question(query: Query) -> Self {
        Self::new(Item::Query(query), Command::Query(query))
    }

    pub fn changing(mut self, setting: &'static str, from: impl Display, to: impl Display) -> Self {
        self.changes.push(Change {
            setting,
            found: from.to_string(),
            wanted: to.to_string(),
        });
        self
    }

    /// From the values that would leave things as they are to those that are wanted.
    pub fn between<T>(item: Item, command: fn(T) -> Command, found: T, wanted: T) -> Option<Self> {
        let (found, wanted) = (command(found), command(wanted));
        if found == wanted {
            return None;
        }
        let pairs = settings_in(&found).into_iter().zip(settings_in(&wanted));
        let mut difference = Self::new(item, wanted);
        for ((setting, found), (_, wanted)) in pairs.filter(|(found, wanted)| found != wanted) {
            difference = difference.changing(setting, found, wanted);
        }
        Some(difference)
    }

    /// The commands that switch on those of these sentences that are off.
    pub fn sentences(needed: &[Kind], seen: &Observed) -> Vec<Self> {
        let is_missing = |kind| needed.contains(&kind) && seen.is_off(kind);
        let mut differences = Vec::new();
        let timing = [
            (Kind::Tps1, 'W', "TPS1"),
            (Kind::Tps2, 'X', "TPS2"),
            (Kind::Tps3, 'Y', "TPS3"),
            (Kind::Tps4, 'Z', "TPS4"),
        ];
        let missing = timing.iter().filter(|(kind, ..)| is_missing(*kind));
        let letters: String = missing.clone().map(|(_, letter, _)| letter).collect();
        if !letters.is_empty() {
            let difference = Self::new(Item::TimingSentences, Command::CrOut { letters, rate: 1 });
            differences.push(missing.fold(difference, |difference, &(kind, _, name)| {
                difference.changing(name, seen.absence(kind), "on")
            }));
        }
        for (kind, sentence, name) in [
            (Kind::Position, NmeaType::Gns, "GNS"),
            (Kind::Fix, NmeaType::Rmc, "RMC"),
            (Kind::Zda, NmeaType::Zda, "ZDA"),
        ] {
            if is_missing(kind) {
                let command = Command::NmeaOut {
                    sentence,
                    interval_seconds: 1,
                };
                differences.push(Self::new(Item::Sentence(sentence), command).changing(
                    name,
                    seen.absence(kind),
                    "on",
                ));
            }
        }
        differences
    }

    /// What to call it in a message.
    pub fn names(&self) -> Vec<&'static str> {
        match self.item {
            Item::Query(Query::FixMask) => vec!["masks"],
            Item::Query(Query::Freq | Query::Gclk) => vec!["frequency"],
            Item::Query(Query::TimeAlign) => vec!["alignment"],
            Item::Query(Query::Gnss) => vec!["satellite systems"],
            _ => self.changes.iter().map(|change| change.setting).collect(),
        }
    }
}

/// The settings that a command makes, spelled as in the configuration.
pub fn settings_in(command: &Command) -> Vec<(&'static str, String)> {
    let or = |absent: &str, value: Option<String>| value.unwrap_or_else(|| absent.into());
    match command {
        Command::Pps(pps) => {
            let delay_ns = -i64::from(pps.cable_delay_ns);
            let threshold = pps.accuracy_threshold_ns.map(|ns| format!("{ns}ns"));
            vec![
                ("cable-delay", format!("{delay_ns}ns")),
                ("pulse-mode", pps.mode.to_string()),
                ("pulse-threshold", or("unused", threshold)),
                ("pulse-period", pps.period.to_string()),
                ("pulse-width", format!("{}ms", pps.width_ms)),
                ("pulse-type", pps.pps_type.to_string()),
                ("pulse-polarity", pps.polarity.to_string()),
            ]
        }
        Command::FixMask(masks) => vec![
            ("elevation-mask", masks.elevation_deg.to_string()),
            ("signal-mask", masks.snr_dbhz.to_string()),
            ("satellite-mask", satellite_list(masks)),
        ],
        Command::Freq(freq) => {
            let hertz = freq.output.then(|| format!("{}Hz", freq.hertz));
            let duty = freq.shape.map(|shape| shape.duty_percent.to_string());
            let phase = freq.shape.map(|shape| shape.offset_percent.to_string());
            vec![
                ("frequency", or("off", hertz)),
                ("frequency-duty", or("unknown", duty)),
                ("frequency-phase", or("unknown", phase)),
            ]
        }
        Command::Gclk(freq) => {
            let hertz = freq.output.then(|| format!("{}Hz", freq.hertz));
            vec![("frequency", or("off", hertz))]
        }
        Command::Gnss(systems) => vec![
            ("gps", systems.gps.to_string()),
            ("glonass", systems.glonass.to_string()),
            ("galileo", systems.galileo.to_string()),
            ("qzss", systems.qzss.to_string()),
            ("sbas", systems.sbas.to_string()),
        ],
        _ => Vec::new(),
    }
}

fn satellite_list(masks: &FixMask) -> String {
    let masks = masks.prohibited.unwrap_or_default();
    let systems = [
        (masks.gps, "", 1),
        (masks.sbas, "", 33),
        (masks.glonass, "", 65),
        (masks.qzss, "", 93),
        (masks.galileo, "E", 1),
    ];
    let numbers = systems.into_iter().flat_map(|(mask, letter, first)| {
        let bits = (0..u64::BITS).filter(move |bit| mask >> bit & 1 == 1);
        bits.map(move |bit| format!("{letter}{}", first + bit))
    });
    let list = numbers.collect::<Vec<_>>().join(",");
    if list.is_empty() { "none".into() } else { list }
}
