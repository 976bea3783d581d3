//! Whether a PHC is on TAI, going by a second that the engine has served. No I/O.

use super::TAI_LESS_GPS;
use crate::engine::Rules;
use crate::time::{Elapsed, Span, Stamp, UtcSecond};

/// What the host is allowed for stamping a pulse late.
const STAMP_LATENCY: Span = Span::from_micros(50);
/// Without a pulse. It still shows a PHC steered to the end of a 200 ms pulse; a wider one would
/// let a slow link hide a wrong second.
const BURST_TIMING_ERROR: Span = Span::from_millis(150);
/// The PHC and the host's crystal can differ by one part in this many.
const DRIFT: i64 = 5000;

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

pub struct PhcJudge {
    has_pulses: bool,
    pulse_offset: Span,
    /// How far a verdict's `at` can be from the start of its second.
    doubt: Span,
    tolerance: Span,
    /// The least error that each of the latest readings showed.
    recent: [Span; 3],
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
        }
    }

    /// `second` began at `began`; the PHC showed `shown` at `read_at`, give or take `reading_doubt`.
    pub fn judge(
        &mut self,
        (began, second): (Elapsed, UtcSecond),
        (read_at, shown): (Elapsed, Stamp),
        reading_doubt: Span,
    ) -> PhcOffset {
        let age = read_at - began;
        let tai = Stamp::new(second.gps() + i64::from(TAI_LESS_GPS), 0) + self.pulse_offset + age;
        let offset = shown - tai;
        let uncertainty = self.doubt + reading_doubt + Span::from_nanos(age.abs().nanos() / DRIFT);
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
        PhcOffset {
            offset,
            uncertainty,
            check,
        }
    }
}
