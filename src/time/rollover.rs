//! Which dates are believable, and the GT-87's own week rollover.

use super::SECONDS_PER_DAY;

const ERA: i64 = 1024 * 7 * SECONDS_PER_DAY;
/// 2012-12-30, which a GT-87 without backup shows for 2032-08-15. Less a day, for leap counts.
const RECEIVER_EPOCH: i64 = 1_356_825_600 - SECONDS_PER_DAY;
const TWO_YEARS: i64 = 731 * SECONDS_PER_DAY;

/// What is known of the date without asking the host's clock. All in POSIX seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct DateWindow {
    pub not_before: i64,
    pub last_served: Option<i64>,
}

impl DateWindow {
    /// The seconds to add to a reported date: none, or 1024 weeks. `None` refuses the date.
    pub fn correction(self, reported: i64) -> Option<i64> {
        if reported >= self.not_before {
            return Some(0);
        }
        let corrected = reported + ERA;
        let soon_after =
            |known: i64| (-SECONDS_PER_DAY..=TWO_YEARS).contains(&corrected.saturating_sub(known));
        let rolled_over = reported >= RECEIVER_EPOCH
            && corrected >= self.not_before
            && (soon_after(self.not_before) || self.last_served.is_some_and(soon_after));
        rolled_over.then_some(ERA)
    }
}
