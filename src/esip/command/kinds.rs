//! Every command and query of the GT-87, and those that its siblings have in their place.

use super::settings::*;
use crate::esip::{Ack, Alignment, Position, PositionMode};
use crate::time::Label;
use serde::Serialize;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Command {
    /// Restarts the receiver.
    Gnss(Gnss),
    FixMask(FixMask),
    Pps(Pps),
    Restart(RestartMode),
    /// UTC to within a year, which settles the week rollover.
    Time(Label),
    /// Shifts ZDA; east is positive.
    TimeZone {
        minutes: i16,
    },
    Survey(Survey),
    Freq(Freq),
    /// FREQ of the oscillator models.
    Gclk(Freq),
    /// The leap count to use until satellites confirm one. Causes a cold restart.
    DefLs {
        seconds: i8,
        mode: Option<LeapMode>,
    },
    TimeAlign(Alignment),
    /// Replaces what flash holds, and causes a hot restart.
    FlashBackup(FlashBackup),
    /// `letters` are the last ones of `$PERDCRx` addresses, W to Z for TPS1 to TPS4. Rate 0 is off.
    CrOut {
        letters: String,
        rate: u8,
    },
    /// Interval 0 is off.
    NmeaOut {
        sentence: NmeaType,
        interval_seconds: u8,
    },
    Uart1 {
        baud: u32,
    },
    ExtendGsa {
        satellites: u8,
    },
    Version,
    Gpio,
    #[serde(serialize_with = "as_query")]
    Query(Query),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CommandError {
    /// Not in the GT-87's manual, though another model may take it.
    #[error("{0:?} is not a GT-87 command; those look like PERDAPI,TIMEALIGN,2")]
    Unknown(String),
    #[error("{command}: {problem}")]
    Invalid {
        command: &'static str,
        problem: String,
    },
    #[error("the {model} has no {lack}. If the receiver is another model, set `model`")]
    NotTaken { model: &'static str, lack: String },
}

impl Command {
    /// The command that makes the receiver hold a position.
    pub fn hold(position: Position) -> Self {
        Self::Survey(Survey {
            mode: PositionMode::Hold,
            thresholds: None,
            position: Some(position),
        })
    }

    /// The same hold with four decimals, if this one has more.
    pub fn coarser(&self) -> Option<Self> {
        let &Self::Survey(survey) = self else {
            return None;
        };
        let fine = survey.position?.rounded();
        let position = Some(fine.coarse());
        (position != Some(fine)).then_some(Self::Survey(Survey { position, ..survey }))
    }

    /// Whether it only asks, and changes nothing.
    pub fn is_question(&self) -> bool {
        matches!(self, Self::Query(_) | Self::Version | Self::Gpio)
    }

    /// Whether the acknowledgement is about a command of this kind; it may be a refusal.
    pub fn is_answered_by(&self, ack: &Ack) -> bool {
        ack.address == self.address() && ack.command == self.name()
    }

    pub fn address(&self) -> &'static str {
        match self {
            Self::NmeaOut { .. } | Self::Uart1 { .. } => "PERDCFG",
            Self::Version | Self::Gpio => "PERDSYS",
            _ => "PERDAPI",
        }
    }

    /// The first field, such as `PPS`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Gnss(_) => "GNSS",
            Self::FixMask(_) => "FIXMASK",
            Self::Pps(_) => "PPS",
            Self::Restart(_) => "RESTART",
            Self::Time(_) => "TIME",
            Self::TimeZone { .. } => "TIMEZONE",
            Self::Survey(_) => "SURVEY",
            Self::Freq(_) => "FREQ",
            Self::Gclk(_) => "GCLK",
            Self::DefLs { .. } => "DEFLS",
            Self::TimeAlign(_) => "TIMEALIGN",
            Self::FlashBackup(_) => "FLASHBACKUP",
            Self::CrOut { .. } => "CROUT",
            Self::NmeaOut { .. } => "NMEAOUT",
            Self::Uart1 { .. } => "UART1",
            Self::ExtendGsa { .. } => "EXTENDGSA",
            Self::Version => "VERSION",
            Self::Gpio => "GPIO",
            Self::Query(query) => query.word(),
        }
    }
}

fn as_query<S: serde::Serializer>(_: &Query, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str("query")
}
