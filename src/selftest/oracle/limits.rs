//! The terms of the promise's formula.

use crate::selftest::DAY;
use chrono::{DateTime, Datelike};

/// Ends of June and December between two POSIX seconds.
pub fn leap_dates(from: i64, to: i64) -> i64 {
    let half_year = |unix| {
        let date = DateTime::from_timestamp(unix, 0).unwrap_or_default();
        i64::from(date.year()) * 2 + i64::from(date.month0() / 6)
    };
    (half_year(to) - half_year(from)).abs()
}

/// Rates are in nanoseconds a second.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub tolerance: i64,
    /// How far the timing of an honest second scatters.
    pub jitter: i64,
    pub wander: i64,
    /// The most that the measured rate may be in doubt by now.
    pub uncertainty: i64,
    /// How far the crystal truly strays from any one of its rates.
    pub excursion: i64,
    /// The fastest drag, or change of the crystal, that was served while the rate was measured.
    pub bent: i64,
}

impl Limits {
    /// How far the bound and the anchor's own error can grow in so many seconds.
    pub fn spread(self, seconds: i64) -> i64 {
        (self.wander + 2 * self.uncertainty + self.excursion + self.bent) * seconds
    }

    pub fn near_leap(self, from: i64, to: i64) -> bool {
        leap_dates(from - DAY - 60, to + DAY + 60) > 0
    }
}
