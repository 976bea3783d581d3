//! A calendar second as the receiver names it.

use chrono::{DateTime, Datelike, NaiveDate, Timelike};
use std::fmt;

/// A date and time of day to the second, which can be second 60.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// Minutes since 1970.
    minute: i64,
    second: u8,
}

impl Label {
    /// `None` unless the fields name a second on the calendar.
    pub fn new(year: u16, month: u8, day: u8, hour: u8, minute: u8, second: u8) -> Option<Self> {
        let start = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?.and_hms_opt(
            hour.into(),
            minute.into(),
            0,
        )?;
        let minute = start.and_utc().timestamp() / 60;
        (second <= 60).then_some(Self { minute, second })
    }

    pub fn from_unix(seconds: i64) -> Self {
        Self {
            minute: seconds.div_euclid(60),
            second: seconds.rem_euclid(60) as u8,
        }
    }

    /// Seconds since 1970. Second 60 counts as the second after it, as in POSIX.
    pub fn unix(self) -> i64 {
        self.minute * 60 + i64::from(self.second)
    }

    pub fn is_second_60(self) -> bool {
        self.second == 60
    }

    /// Moves by a zone offset; second 60 stays second 60.
    pub fn plus_minutes(self, minutes: i64) -> Self {
        let minute = self.minute + minutes;
        Self { minute, ..self }
    }
}

/// ISO 8601 without a zone, since a label need not be UTC.
impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(t) = DateTime::from_timestamp(self.minute * 60, 0) else {
            return write!(f, "{} s after 1970", self.unix());
        };
        let (year, month, day) = (t.year(), t.month(), t.day());
        let (hour, minute, second) = (t.hour(), t.minute(), self.second);
        write!(
            f,
            "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"
        )
    }
}

impl serde::Serialize for Label {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
