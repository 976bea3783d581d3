//! The leap count that is believed, and the leap second that may change it.

use crate::engine::Reason;
use crate::engine::claim::{Announcement, Claim, Support};
use crate::engine::rules::{RELEASE_DATE, RELEASE_LEAP_COUNT};
use crate::time::{Leap, Span, UtcSecond, leap_dates_between};

/// This close to a leap, the receiver may already be clearing its announcement.
const LEAP_IS_CERTAIN: i64 = 10;
/// For this long either side of a leap, a right label is enough.
const COUNT_MAY_LAG: i64 = 3600;
/// A receiver that is heard again within this many seconds was heard all along.
const LONGEST_PAUSE: i64 = 4;

/// Whether leap seconds could have led from the release's count to the claim's.
pub fn is_reachable(claim: Claim) -> bool {
    u32::from(claim.leap_count.abs_diff(RELEASE_LEAP_COUNT))
        <= leap_dates_between(RELEASE_DATE, claim.unix)
}

#[derive(Clone, Copy, Debug)]
pub struct Leaps {
    /// GPS less UTC at the latest second accepted.
    count: i8,
    /// The coming leap, or the latest one.
    pub leap: Option<Leap>,
    /// POSIX seconds: the latest one accepted, and the latest up to which the receiver was heard
    /// to know of no leap.
    accepted: i64,
    heard: i64,
    /// It has shown a second 60 since, which is as good as an announcement.
    pub shown_60: bool,
    /// The count that is being refused. No date that passes makes it right.
    pub refused: Option<i8>,
}

impl Leaps {
    /// Believes a claim afresh. A leap that was known is kept if it fits.
    pub fn new(claim: Claim, known: Option<Leap>) -> Self {
        Self {
            count: claim.leap_count,
            leap: known.filter(|leap| match claim.unix < leap.due() {
                true => claim.leap_count == leap.before,
                false => claim.leap_count == leap.after,
            }),
            accepted: claim.unix,
            heard: claim.unix,
            shown_60: false,
            refused: None,
        }
    }

    fn coming(&self) -> Option<Leap> {
        self.leap
            .filter(|leap| leap.before == self.count && leap.midnight > self.accepted)
    }

    /// The UTC second that a GPS second is.
    pub fn name(&self, gps: i64) -> Result<UtcSecond, Reason> {
        let leap_count = match self.coming() {
            Some(leap) if gps >= leap.first_gps_after() => leap.after,
            Some(leap) if gps - i64::from(leap.before) == leap.midnight => {
                return Err(Reason::LeapSecond);
            }
            _ => self.count,
        };
        Ok(UtcSecond {
            unix: gps - i64::from(leap_count),
            leap_count,
            leap: self.leap,
        })
    }

    /// Takes a claim about the second that the anchor calls `expected`, give or take `bound`.
    pub fn hear(&mut self, claim: Claim, expected: i64, bound: Span) {
        self.shown_60 |= claim.second_60;
        let knows_of_none = claim.announcement == Announcement::Known(None) && !self.shown_60;
        let missed_no_date = expected - self.heard <= LONGEST_PAUSE
            || leap_dates_between(self.heard, expected + bound.round_seconds().0) == 0;
        if knows_of_none && missed_no_date {
            self.heard = expected;
        }
    }

    /// The count to read a claim with, and what is wrong with the claim's own. `expected` is the
    /// anchor's second, and `is_sure` says that its bound leaves room for no other.
    pub fn count_for(
        &self,
        claim: Claim,
        expected: UtcSecond,
        is_sure: bool,
    ) -> (i8, Option<Reason>) {
        // Around a leap, the count may change earlier or later than the labels do.
        let is_either_side = self.leap.is_some_and(|leap| {
            (claim.unix - leap.midnight).abs() <= COUNT_MAY_LAG
                && [claim.leap_count, expected.leap_count]
                    .iter()
                    .all(|count| [leap.before, leap.after].contains(count))
        });
        if is_sure && is_either_side && claim.unix == expected.unix {
            return (expected.leap_count, None);
        }

        let passed = self.coming().filter(|leap| claim.unix >= leap.due());
        let ours = passed.map_or(self.count, |leap| leap.after);
        let unheard = match passed {
            Some(leap) => {
                leap_dates_between(self.heard.min(leap.midnight - 1), leap.midnight - 1)
                    + leap_dates_between(leap.midnight, claim.unix.max(leap.midnight))
            }
            // A lower count puts the label ahead, which must not bring the date on early.
            None => {
                let now = claim.unix.min(claim.gps() - i64::from(ours));
                leap_dates_between(self.heard, now.max(self.heard))
            }
        };
        let fault = if claim.leap_count == ours {
            return (ours, None);
        } else if claim.announcement == Announcement::Unknown {
            Reason::LeapUnconfirmed
        } else if u32::from(claim.leap_count.abs_diff(ours)) <= unheard
            && self.refused != Some(claim.leap_count)
        {
            return (claim.leap_count, None);
        } else if self.leap.is_some_and(|leap| claim.contradicts(leap)) {
            Reason::LeapNotApplied
        } else {
            Reason::LeapCountRefused
        };
        (ours, Some(fault))
    }

    /// Takes the count of a claim that is accepted. A new count needs three seconds running.
    pub fn accept(&mut self, claim: Claim, count: i8, support: Support) -> Result<(), Reason> {
        let gps = claim.unix + i64::from(count);
        if self.name(gps).map(|second| second.leap_count) != Ok(count) {
            if !support.time {
                return Err(Reason::LeapChanging);
            }
            self.leap = None;
        }
        (self.count, self.accepted, self.heard) = (count, claim.unix, claim.unix);
        (self.shown_60, self.refused) = (false, None);
        self.learn(claim, support)
    }

    /// Believes an announcement made three times running. Until then, a second whose flag would
    /// depend on it is withheld.
    fn learn(&mut self, claim: Claim, support: Support) -> Result<(), Reason> {
        let Announcement::Known(announced) = claim.announcement else {
            return Ok(());
        };
        let certain = self
            .leap
            .is_some_and(|leap| leap.midnight - claim.unix <= LEAP_IS_CERTAIN);
        let is_about_our_count = claim.leap_count == self.count;
        if announced == self.leap || (certain && announced.is_none()) || !is_about_our_count {
            return Ok(());
        }
        let flag = |leap| {
            UtcSecond {
                unix: claim.unix,
                leap_count: self.count,
                leap,
            }
            .flag()
        };
        if support.announcement {
            self.leap = announced;
        } else if flag(announced) != flag(self.leap) {
            return Err(Reason::LeapChanging);
        }
        Ok(())
    }
}
