//! A way in which the receiver is not as wanted, and the command that corrects it.

use super::{Kind, Observed};
use crate::esip::{Command, NmeaType, Query, SatelliteMasks};
use serde::Serialize;
use std::fmt;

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
}

/// One setting, under its name in the configuration if it has one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    pub setting: &'static str,
    pub found: String,
    pub wanted: String,
}

impl fmt::Display for Change {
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

    pub fn changing(
        mut self,
        setting: &'static str,
        found: impl ToString,
        wanted: impl ToString,
    ) -> Self {
        self.changes.push(Change {
            setting,
            found: found.to_string(),
            wanted: wanted.to_string(),
        });
        self
    }

    /// From the command that would leave things as they are to the one that is wanted.
    pub fn between(item: Item, found: &Command, wanted: Command) -> Option<Self> {
        (*found != wanted).then(|| {
            let pairs = settings_in(found).into_iter().zip(settings_in(&wanted));
            pairs.filter(|(found, wanted)| found != wanted).fold(
                Self::new(item, wanted),
                |difference, ((setting, found), (_, wanted))| {
                    difference.changing(setting, found, wanted)
                },
            )
        })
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
            differences.push(missing.fold(difference, |difference, (.., name)| {
                difference.changing(name, "off", "on")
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
                differences
                    .push(Self::new(Item::Sentence(sentence), command).changing(name, "off", "on"));
            }
        }
        differences
    }

    /// What to call it in a message.
    pub fn names(&self) -> Vec<&'static str> {
        match self.item {
            Item::Query(Query::FixMask) => vec!["masks"],
            Item::Query(Query::Freq) => vec!["frequency"],
            _ => self.changes.iter().map(|change| change.setting).collect(),
        }
    }
}

/// The settings that a command makes, spelled as in the configuration.
pub fn settings_in(command: &Command) -> Vec<(&'static str, String)> {
    let or_unknown = |value: Option<String>| value.unwrap_or_else(|| "unknown".into());
    match command {
        Command::Pps(pps) => vec![
            (
                "cable-delay",
                format!("{}ns", -i64::from(pps.cable_delay_ns)),
            ),
            ("pulse-mode", pps.mode.to_string()),
            (
                "pulse-threshold",
                pps.accuracy_threshold_ns
                    .map_or("unused".into(), |ns| format!("{ns}ns")),
            ),
            ("pulse-period", pps.period.to_string()),
            ("pulse-width", format!("{}ms", pps.width_ms)),
            ("pulse-type", pps.pps_type.to_string()),
            ("pulse-polarity", pps.polarity.to_string()),
        ],
        Command::FixMask(masks) => vec![
            ("elevation-mask", masks.elevation_deg.to_string()),
            ("signal-mask", masks.snr_dbhz.to_string()),
            (
                "satellite-mask",
                satellite_list(masks.prohibited.unwrap_or_default()),
            ),
        ],
        Command::Freq(freq) => vec![
            (
                "frequency",
                if freq.output {
                    format!("{}Hz", freq.hertz)
                } else {
                    "off".into()
                },
            ),
            (
                "frequency-duty",
                or_unknown(freq.shape.map(|shape| shape.duty_percent.to_string())),
            ),
            (
                "frequency-phase",
                or_unknown(freq.shape.map(|shape| shape.offset_percent.to_string())),
            ),
        ],
        Command::Gnss(systems) => vec![
            ("gps", systems.gps.to_string()),
            ("glonass", systems.glonass.to_string()),
            ("qzss", systems.qzss.to_string()),
            ("sbas", systems.sbas.to_string()),
        ],
        _ => Vec::new(),
    }
}

fn satellite_list(masks: SatelliteMasks) -> String {
    let systems = [
        (masks.gps, 1),
        (masks.sbas, 33),
        (masks.glonass, 65),
        (masks.qzss, 93),
    ];
    let numbers = systems.into_iter().flat_map(|(mask, first)| {
        let bits = (0..u32::BITS).filter(move |bit| mask >> bit & 1 == 1);
        bits.map(move |bit| (first + bit).to_string())
    });
    let list = numbers.collect::<Vec<_>>().join(",");
    if list.is_empty() { "none".into() } else { list }
}
