//! True UTC, and the receiver's way of showing it, as functions of GPS time.
//!
//! GPS time is counted here as Unix time plus GPS-UTC, so it never repeats or skips.

use super::units::SECONDS_PER_DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum LeapSign {
    Insert,
    Delete,
}

impl LeapSign {
    /// The change in GPS-UTC.
    pub fn seconds(self) -> i64 {
        match self {
            Self::Insert => 1,
            Self::Delete => -1,
        }
    }
}

/// How the receiver shows a leap. The manual does not say. Only `Late` affects a deletion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeapStyle {
    /// 23:59:60, with the count changing at 00:00:00.
    Sixty,
    /// 23:59:60, already with the new count.
    SixtyEarly,
    Repeat59,
    Repeat00,
    /// Labels and count ignore the leap for this many seconds, while it stays announced.
    Late(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leap {
    /// Unix time of the midnight that follows the leap.
    pub midnight: i64,
    pub sign: LeapSign,
    pub style: LeapStyle,
}

/// A second of UTC. An inserted one carries the Unix time of 23:59:59.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Second {
    pub unix: i64,
    pub inserted: bool,
}

/// What a receiver with a confirmed leap count says of one second.
pub struct Shown {
    pub second: Second,
    pub count: i64,
    pub pending: Option<Leap>,
    /// The leap has happened and the receiver has not applied it.
    pub overdue: bool,
}

pub struct Calendar {
    count_before: i64,
    leap: Option<Leap>,
}

impl Calendar {
    pub fn new(gps_utc: i64) -> Self {
        Self {
            count_before: gps_utc,
            leap: None,
        }
    }

    /// Replaces the scheduled leap. The burst for the next second may be out already, so a leap
    /// needs a few seconds' notice.
    pub fn schedule(&mut self, gps: i64, leap: Leap) -> Result<(), String> {
        let (now, count) = self.utc(gps);
        if leap.midnight.rem_euclid(SECONDS_PER_DAY) != 0 || leap.midnight < now.unix + 2 {
            return Err("a leap must end a UTC day that the simulated time has not left".into());
        }
        if now.inserted {
            return Err("a leap cannot be scheduled during another".into());
        }
        self.count_before = count;
        self.leap = Some(leap);
        Ok(())
    }

    /// The GPS time of the inserted second, or of the midnight that follows a deleted one.
    fn instant(&self, leap: Leap) -> i64 {
        leap.midnight + self.count_before - i64::from(leap.sign == LeapSign::Delete)
    }

    /// True UTC and GPS-UTC.
    pub fn utc(&self, gps: i64) -> (Second, i64) {
        let (count, inserted) = match self.leap {
            Some(leap) if gps >= self.instant(leap) => (
                self.count_before + leap.sign.seconds(),
                leap.sign == LeapSign::Insert && gps == self.instant(leap),
            ),
            _ => (self.count_before, false),
        };
        let unix = gps - count;
        (Second { unix, inserted }, count)
    }

    pub fn leap_ending_day_of(&self, second: Second) -> Option<LeapSign> {
        self.leap
            .filter(|leap| (leap.midnight - SECONDS_PER_DAY..leap.midnight).contains(&second.unix))
            .map(|leap| leap.sign)
    }

    pub fn shown(&self, gps: i64) -> Shown {
        let (truth, true_count) = self.utc(gps);
        let Some(leap) = self.leap else {
            return Shown {
                second: truth,
                count: true_count,
                pending: None,
                overdue: false,
            };
        };
        let insertion = i64::from(leap.sign == LeapSign::Insert);
        let count_lag = match leap.style {
            LeapStyle::SixtyEarly | LeapStyle::Repeat59 => 0,
            LeapStyle::Sixty | LeapStyle::Repeat00 => insertion,
            LeapStyle::Late(seconds) => insertion + i64::from(seconds),
        };
        let applied = gps >= self.instant(leap) + count_lag;
        let count = self.count_before + leap.sign.seconds() * i64::from(applied);
        let second = match leap.style {
            LeapStyle::Sixty | LeapStyle::SixtyEarly => truth,
            _ => Second {
                unix: gps - count,
                inserted: false,
            },
        };
        Shown {
            second,
            count,
            pending: (!applied).then_some(leap),
            overdue: count != true_count && !truth.inserted,
        }
    }
}
