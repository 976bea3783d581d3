//! Counts on from the last second served, for outputs that must say something while time is withheld.

use crate::time::{Elapsed, Leap, Span, UtcSecond};

/// A verdict can come this much before the start of its second, as reckoned from an earlier one.
const EARLY: Span = Span::from_millis(100);

/// A second that was served, and when it began.
#[derive(Clone, Copy, Debug)]
pub struct LastSecond {
    pub at: Elapsed,
    pub second: UtcSecond,
}

/// A second that is only counted, so it may be a leap second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CountedSecond {
    pub gps: i64,
    /// GPS less UTC. An inserted second still has the old count.
    pub leap_count: i8,
    /// An announced leap that is not over yet.
    pub coming: Option<Leap>,
}

impl LastSecond {
    /// The second in which `now` falls.
    pub fn second_at(self, now: Elapsed) -> CountedSecond {
        let passed = (now - self.at + EARLY).nanos().max(0) / Span::SECOND.nanos();
        let gps = self.second.gps() + passed;
        let leap = self
            .second
            .leap
            .filter(|leap| leap.before == self.second.leap_count);
        let (leap_count, coming) = match leap {
            Some(leap) if gps >= leap.first_gps_after() => (leap.after, None),
            coming => (self.second.leap_count, coming),
        };
        CountedSecond {
            gps,
            leap_count,
            coming,
        }
    }
}

impl CountedSecond {
    /// An inserted second counts as the 23:59:59 before it.
    pub fn unix(self) -> i64 {
        let unix = self.gps - i64::from(self.leap_count);
        self.coming.map_or(unix, |leap| unix.min(leap.midnight - 1))
    }
}
