//! Rows as a series of phase values, for the stability.

use super::read::Source;
use super::row::Row;
use crate::base::exit::{Code, Failure, Outcome};
use crate::stability::{Kind, Series};
use std::ops::Range;

/// A longer gap ends the segment instead of being filled.
const LONGEST_GAP: i64 = 86_400;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Measure {
    /// The system clock, as the time daemon steers it
    #[value(alias = "steered", alias = "offset")]
    Clock,
    /// The crystal behind that clock, which nothing steers
    #[value(alias = "free", alias = "raw")]
    Crystal,
}

impl Measure {
    /// With a warning for each damaged file.
    pub fn series(self, source: &Source, period: Range<i64>) -> Outcome<(Series, Vec<String>)> {
        let mut phases = PhaseCollector::new(self);
        let warnings = source.read(period, |row| phases.add(row))?;
        let series = phases.finish();
        if series.samples == 0 {
            let message = "no second of that period was served from a pulse. `gt87 history` shows what is stored";
            return Err(Failure::new(Code::DataErr, message));
        }
        Ok((series, warnings))
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Clock => "the steered system clock against the receiver's pulse",
            Self::Crystal => "the host's free crystal against the receiver's pulse",
        }
    }
}

pub struct PhaseCollector {
    measure: Measure,
    segments: Vec<Vec<f64>>,
    /// The first second of the open segment, and its phase in nanoseconds. Counting from that
    /// leaves a float its digits.
    origin: Option<(i64, i128)>,
}

impl PhaseCollector {
    pub fn new(measure: Measure) -> Self {
        Self {
            measure,
            segments: Vec::new(),
            origin: None,
        }
    }

    pub fn add(&mut self, row: &Row) {
        self.origin.take_if(|_| row.clock_break);
        let Some((pulse, offset)) = row.pulse_raw_ns.zip(row.offset_ns) else {
            return;
        };
        let phase = match self.measure {
            Measure::Clock => -i128::from(offset),
            Measure::Crystal => i128::from(pulse) - i128::from(row.unix) * 1_000_000_000,
        };
        let filled = self.segments.last().map_or(0, Vec::len) as i64;
        let follows =
            |&(first, _): &(i64, _)| (0..LONGEST_GAP).contains(&(row.unix - first - filled));
        let (first, origin) = self.origin.filter(follows).unwrap_or_else(|| {
            self.segments.push(Vec::new());
            (row.unix, phase)
        });
        self.origin = Some((first, origin));
        if let Some(segment) = self.segments.last_mut() {
            segment.resize((row.unix - first) as usize, f64::NAN);
            segment.push((phase - origin) as f64 * 1e-9);
        }
    }

    pub fn finish(self) -> Series {
        Series::of(Kind::Phase, self.segments, 1.0)
    }
}
