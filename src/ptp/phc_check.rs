//! Whether a PHC is on TAI, going by the seconds that the engine has served. No I/O.

use super::{LastSecond, TAI_LESS_GPS};
use crate::engine::Rules;
use crate::time::{Elapsed, Span, Stamp, UtcSecond};
use std::ops::Range;

/// What the host is allowed for stamping a pulse late.
const STAMP_LATENCY: Span = Span::from_micros(50);
/// Without a pulse. It still shows a PHC steered to the end of a 200 ms pulse; a wider one would
/// let a slow link hide a wrong second.
const BURST_TIMING_ERROR: Span = Span::from_millis(150);
/// When the PHC is read, after the start of a second. On a card that polls for the pulse, a
/// reading erases a stamp that the driver has not collected yet.
pub const READING_TIME: Range<Span> = Span::from_millis(500)..Span::from_millis(900);
/// The host's crystal keeps its rate for this many seconds, to well within the doubt of a stamp.
const LONGEST_GAP: i64 = 5;

/// What a look at the PHC showed in a second that was served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PhcCheck {
    NotNamed,
    /// It cannot be read, or is known to go unsteered.
    Unknown,
    OffTai,
    /// Its error lies between the two bounds; only a pulse gives an upper one.
    OnTai {
        least: Span,
        most: Option<Span>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PhcOffset {
    /// The PHC less TAI.
    pub offset: Span,
    pub uncertainty: Span,
    pub check: PhcCheck,
}

#[derive(Clone, Copy, Debug)]
pub struct PhcReading {
    pub at: Elapsed,
    pub shown: Stamp,
    /// How far `at` can be out, either way.
    pub doubt: Span,
}

pub struct PhcJudge {
    has_pulses: bool,
    pulse_offset: Span,
    /// How far a verdict's `at` can be from the start of its second.
    doubt: Span,
    tolerance: Span,
    /// The least error that each of the latest readings showed.
    recent: [Span; 3],
    last_served: Option<LastSecond>,
    reading: Option<PhcReading>,
}

impl PhcJudge {
    pub fn new(rules: &Rules) -> Self {
        let (pulse_offset, doubt) = match rules.has_pulses {
            true => (rules.pulse_offset, STAMP_LATENCY),
            false => (Span::ZERO, BURST_TIMING_ERROR),
        };
        Self {
            has_pulses: rules.has_pulses,
            pulse_offset,
            doubt,
            tolerance: rules.pulse_tolerance,
            recent: [Span::ZERO; 3],
            last_served: None,
            reading: None,
        }
    }

    /// Keeps a reading until the next second is served.
    pub fn hold(&mut self, reading: PhcReading) {
        self.reading = Some(reading);
    }

    /// Takes every second that is served, and judges the reading since the one before. True time
    /// is known on both sides of that reading, so the rate of the host's crystal adds no doubt.
    pub fn judge(&mut self, at: Elapsed, second: UtcSecond) -> Option<PhcOffset> {
        let before = self.last_served.replace(LastSecond { at, second });
        let (reading, before) = self.reading.take().zip(before)?;
        let (seconds, gap) = (second.gps() - before.second.gps(), at - before.at);
        let is_bracketed = (1..=LONGEST_GAP).contains(&seconds)
            && gap.round_seconds().0 == seconds
            && (before.at..=at).contains(&reading.at);
        if !is_bracketed {
            return None;
        }
        let by_host = reading.at - before.at;
        let gained = gap - Span::from_secs(seconds);
        let age = by_host - Span::from_nanos(by_host.nanos() * gained.nanos() / gap.nanos());
        let began = Stamp::new(before.second.gps() + i64::from(TAI_LESS_GPS), 0);
        let offset = reading.shown - (began + self.pulse_offset + age);
        let uncertainty = self.doubt + reading.doubt;
        let least = (offset.abs() - uncertainty).max(Span::ZERO);
        self.recent = [self.recent[1], self.recent[2], least];
        let check = if least > self.tolerance {
            PhcCheck::OffTai
        } else {
            PhcCheck::OnTai {
                // One late interrupt proves nothing against the PHC.
                least: self.recent.into_iter().fold(least, Span::min),
                most: self.has_pulses.then_some(offset.abs() + uncertainty),
            }
        };
        Some(PhcOffset {
            offset,
            uncertainty,
            check,
        })
    }
}
