//! Reads TPS1 as a claim about UTC, or says why it is not one.

use super::{Reason, Rules};
use crate::esip::{Alignment, TimeStatus, Tps1};
use crate::time::{DateWindow, Leap, LeapTable};

/// What the receiver says about the next leap second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Announcement {
    /// It has not yet heard the satellites' leap data.
    Unknown,
    Known(Option<Leap>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Claim {
    pub unix: i64,
    pub second_60: bool,
    /// GPS less UTC.
    pub leap_count: i8,
    pub announcement: Announcement,
    pub rolled_over: bool,
}

/// What the two bursts before a claim make of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Support {
    /// They named the two seconds before it.
    pub time: bool,
    /// They also made the same leap announcement.
    pub announcement: bool,
}

/// What else is known of the time scale that a label is on.
#[derive(Clone, Copy)]
pub struct Scale<'a> {
    pub alignment: Option<Alignment>,
    pub table: Option<&'a LeapTable>,
    pub without_gps: bool,
    /// What was known of the date at the start, in case a false one has been served since.
    pub dates_at_start: Option<DateWindow>,
}

/// 2100-01-01. The manual ends the receiver's life there.
const END_OF_DATES: i64 = 4_102_444_800;

impl Claim {
    pub fn read(tps1: &Tps1, scale: Scale<'_>, rules: &Rules) -> Result<Self, Reason> {
        if !matches!(tps1.time_status, TimeStatus::Gps | TimeStatus::Utc) {
            return Err(Reason::NoTime);
        }
        let correction = [Some(rules.dates), scale.dates_at_start]
            .into_iter()
            .find_map(|dates| dates?.correction(tps1.label.unix()))
            .ok_or(Reason::DateTooEarly)?;
        let reported = Self {
            unix: tps1.label.unix() + correction,
            second_60: tps1.label.is_second_60(),
            leap_count: tps1.present_leap,
            announcement: announcement(tps1, correction),
            rolled_over: correction != 0,
        };
        if reported.unix >= END_OF_DATES {
            return Err(Reason::DateTooLate);
        }
        if tps1.time_status == TimeStatus::Utc {
            return Ok(reported);
        }

        let confirmed = reported.announcement != Announcement::Unknown;
        let gps = match scale.alignment {
            Some(Alignment::Gps) => reported.unix,
            // Under UTC alignment, confirmed leap data would have made the status 2.
            _ if confirmed => return Err(Reason::AlignmentUnknown),
            _ if !rules.fast_start => return Err(Reason::LeapUnconfirmed),
            Some(_) => reported.gps(),
            None => return Err(Reason::AlignmentUnknown),
        };
        // GLONASS broadcasts UTC, so on it alone the default count is not what the label is off by.
        // What a label from Galileo is off by is not known.
        let may_correct = rules.fast_start && !scale.without_gps;
        let (leap_count, announcement) = match scale.table.and_then(|table| table.lookup(gps)) {
            Some((count, next)) if !confirmed && (may_correct || count == reported.leap_count) => {
                (count, Announcement::Known(next))
            }
            listed if confirmed && listed.is_none_or(|(count, _)| count == reported.leap_count) => {
                (reported.leap_count, reported.announcement)
            }
            _ => return Err(Reason::LeapUnconfirmed),
        };
        Ok(Self {
            unix: gps - i64::from(leap_count),
            leap_count,
            announcement,
            ..reported
        })
    }

    pub fn gps(self) -> i64 {
        self.unix + i64::from(self.leap_count)
    }

    /// Whether this is what the receiver should say one second after `earlier`.
    pub fn follows(self, earlier: Self) -> bool {
        self.unix == earlier.unix + 1 && self.leap_count == earlier.leap_count && !earlier.second_60
    }

    /// Whether it counts past `leap` with the old offset.
    pub fn ignores(self, leap: Leap) -> bool {
        self.leap_count == leap.before && self.unix >= leap.due()
    }

    /// Whether it ignores `leap`, or has the new offset before that is due.
    pub fn contradicts(self, leap: Leap) -> bool {
        self.ignores(leap) || (self.leap_count == leap.after && self.unix < leap.midnight)
    }

    pub fn announced(self) -> Option<Leap> {
        match self.announcement {
            Announcement::Known(leap) => leap,
            Announcement::Unknown => None,
        }
    }
}

fn announcement(tps1: &Tps1, correction: i64) -> Announcement {
    // A future count of zero is the start-up state, not an offset.
    if tps1.future_leap == 0 {
        return Announcement::Unknown;
    }
    let dated = |date: crate::time::Label| {
        Leap::new(
            date.unix() + correction,
            tps1.present_leap,
            tps1.future_leap,
        )
    };
    match tps1.leap_date.and_then(dated) {
        // Counts that differ, with no leap between them, are not both the satellites'.
        None if tps1.present_leap != tps1.future_leap => Announcement::Unknown,
        leap => Announcement::Known(leap),
    }
}
