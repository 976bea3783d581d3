//! A second as a line of CSV.

use crate::engine::Reason;
use crate::time::{Label, Span, Stamp};
use std::borrow::Cow;
use std::fmt;

/// The version comes last, so that a row which was cut short lacks it.
pub const HEADER: &str =
    "label,offset_ns,reason,pulse_raw_s,satellites,accuracy_ns,sawtooth_ns,clock_break,version";
pub const VERSION: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Row {
    /// The second that was served. For a withheld one it is an estimate.
    pub unix: i64,
    /// `None` if it was served. A later release may have written one that this one lacks.
    pub reason: Option<Cow<'static, str>>,
    pub offset_ns: Option<i64>,
    /// The pulse on `CLOCK_MONOTONIC_RAW`.
    pub pulse_raw_ns: Option<i64>,
    pub satellites: Option<u8>,
    pub accuracy_ns: Option<u16>,
    pub sawtooth_ps: Option<i32>,
    /// Since the row before, the host's clock was stepped or the daemon was not running.
    pub clock_break: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum BadRow {
    Damaged,
    LaterVersion(u32),
}

impl Row {
    pub fn parse(line: &str) -> Result<Self, BadRow> {
        let (fields, version) = line.rsplit_once(',').ok_or(BadRow::Damaged)?;
        let row = Self::parse_fields(fields);
        match version.parse() {
            Ok(VERSION) => row.ok_or(BadRow::Damaged),
            // Later versions keep the version last, and do not have fewer columns.
            Ok(later @ 2..100) if line.split(',').count() >= HEADER.split(',').count() => {
                Err(BadRow::LaterVersion(later))
            }
            _ => Err(BadRow::Damaged),
        }
    }

    fn parse_fields(fields: &str) -> Option<Self> {
        fn optional<T>(field: &str, parse: impl Fn(&str) -> Option<T>) -> Option<Option<T>> {
            match field {
                "" => Some(None),
                _ => parse(field).map(Some),
            }
        }
        let mut fields = fields.split(',');
        let row = Self {
            unix: label(fields.next()?)?.unix(),
            offset_ns: optional(fields.next()?, |it| it.parse().ok())?,
            reason: optional(fields.next()?, reason)?,
            pulse_raw_ns: optional(fields.next()?, |it| {
                Some(it.parse::<Stamp>().ok()?.0.nanos())
            })?,
            satellites: optional(fields.next()?, |it| it.parse().ok())?,
            accuracy_ns: optional(fields.next()?, |it| it.parse().ok())?,
            sawtooth_ps: optional(fields.next()?, |it| it.parse().ok().map(picoseconds))?,
            clock_break: fields.next()?.parse::<u8>().ok()? != 0,
        };
        fields.next().is_none().then_some(row)
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn optional(f: &mut fmt::Formatter<'_>, value: Option<impl fmt::Display>) -> fmt::Result {
            value.map_or(Ok(()), |value| value.fmt(f))?;
            f.write_str(",")
        }
        write!(f, "{}Z,", Label::from_unix(self.unix))?;
        optional(f, self.offset_ns)?;
        optional(f, self.reason.as_deref())?;
        optional(f, self.pulse_raw_ns.map(|it| Stamp(Span::from_nanos(it))))?;
        optional(f, self.satellites)?;
        optional(f, self.accuracy_ns)?;
        optional(f, self.sawtooth_ps.map(|it| f64::from(it) / 1000.0))?;
        write!(f, "{},{VERSION}", u8::from(self.clock_break))
    }
}

pub fn picoseconds(nanoseconds: f64) -> i32 {
    (nanoseconds * 1000.0).round() as i32
}

/// `2027-01-31T12:00:00Z`
fn label(text: &str) -> Option<Label> {
    let part = |at: usize| text.get(at..at + 2)?.parse().ok();
    let year = text.get(..4).filter(|_| text.len() == 20)?.parse().ok()?;
    Label::new(year, part(5)?, part(8)?, part(11)?, part(14)?, part(17)?)
}

fn reason(name: &str) -> Option<Cow<'static, str>> {
    let known = Reason::ALL
        .iter()
        .map(|it| it.name())
        .find(|it| *it == name);
    let is_name = name.len() <= 40
        && name
            .chars()
            .all(|it| it.is_ascii_alphanumeric() || it == '-');
    known
        .map(Cow::from)
        .or(is_name.then(|| name.to_owned().into()))
}
