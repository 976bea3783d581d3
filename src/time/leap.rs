//! Leap seconds as dated events, and UTC seconds that know of them.

use super::{Label, SECONDS_PER_DAY};
use chrono::{DateTime, Datelike, NaiveDate, NaiveTime};

/// The leap warning that NTP consumers take, with its value on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LeapFlag {
    #[default]
    None = 0,
    Insert = 1,
    Delete = 2,
}

/// One leap second. Offsets are GPS less UTC, and GPS seconds are POSIX seconds plus that offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leap {
    /// The POSIX second that follows the leap: 00:00:00 on the first of a month.
    pub midnight: i64,
    pub before: i8,
    pub after: i8,
}

impl Leap {
    /// `None` unless the offsets differ by exactly one and the date is the turn of a month.
    /// The date is rounded to midnight, since no document says whether a zone shifts it.
    pub fn new(date: i64, before: i8, after: i8) -> Option<Self> {
        let days = date
            .checked_add(SECONDS_PER_DAY / 2)?
            .div_euclid(SECONDS_PER_DAY);
        let midnight = days.checked_mul(SECONDS_PER_DAY)?;
        let is_leap =
            before.abs_diff(after) == 1 && DateTime::from_timestamp(midnight, 0)?.day() == 1;
        is_leap.then_some(Self {
            midnight,
            before,
            after,
        })
    }

    pub fn inserts(self) -> bool {
        self.after > self.before
    }

    /// The first GPS second that takes the new offset.
    pub fn first_gps_after(self) -> i64 {
        self.midnight + i64::from(self.after)
    }

    /// The first POSIX second that would be wrong if counted with the old offset.
    pub fn due(self) -> i64 {
        self.midnight - i64::from(!self.inserts())
    }

    /// The warning to give during POSIX second `unix`: only in the last `notice` seconds.
    pub fn flag(self, unix: i64, notice: i64) -> LeapFlag {
        match (self.midnight - notice..self.midnight).contains(&unix) {
            false => LeapFlag::None,
            true if self.inserts() => LeapFlag::Insert,
            true => LeapFlag::Delete,
        }
    }
}

/// A second of UTC that is not itself a leap second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UtcSecond {
    pub unix: i64,
    /// GPS less UTC.
    pub leap_count: i8,
    /// The coming leap, or the latest one.
    pub leap: Option<Leap>,
}

impl UtcSecond {
    pub fn label(self) -> Label {
        Label::from_unix(self.unix)
    }

    pub fn gps(self) -> i64 {
        self.unix + i64::from(self.leap_count)
    }

    /// The warning for NTP consumers, which act on it at the next midnight or month's end.
    pub fn flag(self) -> LeapFlag {
        self.leap
            .map_or(LeapFlag::None, |leap| leap.flag(self.unix, SECONDS_PER_DAY))
    }
}

/// Half years since the year 0. Leaps have only ever fallen between two of them.
fn half_year(unix: i64) -> Option<i32> {
    let date = DateTime::from_timestamp(unix, 0)?;
    Some(date.year() * 2 + i32::from(date.month() > 6))
}

/// How many ends of June or December lie between two POSIX seconds, in either order.
pub fn leap_dates_between(one: i64, other: i64) -> u32 {
    let halves = half_year(one).zip(half_year(other));
    halves.map_or(0, |(one, other)| one.abs_diff(other))
}

/// The midnight that followed the latest end of June or December.
pub fn latest_leap_date(unix: i64) -> Option<i64> {
    let half = half_year(unix)?;
    let date = NaiveDate::from_ymd_opt(half / 2, if half % 2 == 0 { 1 } else { 7 }, 1)?;
    Some(date.and_time(NaiveTime::MIN).and_utc().timestamp())
}
