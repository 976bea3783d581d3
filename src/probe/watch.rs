//! Watches until the engine, the daemon's or our own, gives a steady verdict.

use crate::base::exit::Outcome;
use crate::client;
use crate::config::Location;
use crate::device::clock;
use crate::engine::Reason;
use crate::report::Report;
use crate::time::{HostTime, Span};
use std::time::Duration;

/// A healthy receiver locks in about four seconds.
const LONGEST_WATCH: Span = Span::from_secs(12);
/// Long enough for every PPS source to count an edge.
const SHORTEST_FAILING_WATCH: Span = Span::from_millis(1300);
const POLL: Duration = Duration::from_millis(250);

/// A report, and the host's clocks when the watch began and ended.
#[derive(Debug, Default)]
pub struct Watch {
    pub report: Report,
    pub began: HostTime,
    pub ended: HostTime,
}

/// A state that ends by itself within seconds.
pub fn is_passing(reason: &str) -> bool {
    use Reason::{ClockStepped, LeapChanging, LeapSecond, Locking};
    let passing = [Locking, ClockStepped, LeapSecond, LeapChanging];
    reason == "starting" || passing.iter().any(|passing| passing.name() == reason)
}

impl Watch {
    pub fn begin() -> Self {
        let now = clock::now();
        Self {
            report: Report::default(),
            began: now,
            ended: now,
        }
    }

    /// Takes the latest report, and says whether the watch can end.
    pub fn settles_on(&mut self, report: Report) -> bool {
        (self.report, self.ended) = (report, clock::now());
        let watched = self.ended.elapsed - self.began.elapsed;
        // The verdict of a second without a pulse comes half a second late.
        let is_steady = match &self.report.reason {
            None => self.report.state_seconds > 1.6,
            Some(reason) => {
                !is_passing(&reason.name)
                    && self.report.state_seconds > 2.6
                    && watched > SHORTEST_FAILING_WATCH
            }
        };
        is_steady || watched > LONGEST_WATCH
    }
}

/// `Ok(None)` if no daemon runs.
pub fn daemon(location: &Location) -> Outcome<Option<Watch>> {
    let mut watch = Watch::begin();
    while let Some(report) = client::fetch(location)? {
        if watch.settles_on(report) {
            return Ok(Some(watch));
        }
        std::thread::sleep(POLL);
    }
    Ok(None)
}
