//! Every command and query of the GT-87.

mod limits;
mod read;
mod settings;
#[cfg(test)]
mod tests;
mod write;

pub use settings::*;

use super::fields::Fields;
use super::{Ack, Alignment};
use crate::time::Label;
use serde::Serialize;

pub const BAUD_RATES: [u32; 6] = [4800, 9600, 19200, 38400, 57600, 115_200];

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
}

impl Command {
    /// What goes between `$` and `*`, if every value is one that the receiver takes.
    pub fn body(&self) -> Result<String, CommandError> {
        let (address, command) = (self.address(), self.name());
        let arguments = write::arguments(self);
        let arguments = arguments.map_err(|problem| CommandError::Invalid { command, problem })?;
        Ok(format!("{address},{command}{arguments}"))
    }

    /// Reads a body, and checks it as [`Command::body`] does.
    pub fn parse(body: &str) -> Result<Self, CommandError> {
        let fields = &mut Fields::new(body);
        let (address, name) = (fields.text(), fields.text());
        let command = Self::read(address, name, fields)?
            .ok_or_else(|| CommandError::Unknown(format!("{address},{name}")))?;
        if let Some(extra) = fields.next() {
            return Err(CommandError::Invalid {
                command: command.name(),
                problem: format!("too many fields, from {extra:?} on"),
            });
        }
        command.body().map(|_| command)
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
