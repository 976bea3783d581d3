//! Judges what ts2phc and ptp4l would be told, by true time.

use super::host::Host;
use super::{MILLI, SECOND};
use crate::engine::Verdict;
use crate::output::nmea::{Cue, Feed, Status};
use crate::output::ptp4l::{Grandmaster, GrandmasterSettings, PhcCheck, Policy, Profile};
use crate::sim::{LeapSign, Truth};
use crate::time::{LeapFlag, Span};

const TAI_LESS_GPS: i64 = 19;
const DAY: i64 = 86_400;

/// What came of one verdict.
#[derive(Clone, Copy, Debug)]
pub struct Told {
    /// The second named by an RMC with status `A`, and the true time at which it left.
    pub rmc: Option<(i64, i64)>,
    settings: GrandmasterSettings,
}

pub struct Linuxptp {
    feed: Feed,
    grandmaster: Grandmaster,
}

impl Linuxptp {
    pub fn new(has_pulses: bool) -> Self {
        let policy = Policy {
            profile: Profile::Default,
            holdover: Span::from_secs(60),
            accuracy: None,
        };
        Self {
            feed: Feed::new(Span::from_millis(50), has_pulses),
            grandmaster: Grandmaster::new(policy),
        }
    }

    pub fn tell(&mut self, verdict: Verdict, mut now: i64, host: &Host) -> Told {
        let rmc = loop {
            match self.feed.cue(verdict, host.read(now).elapsed) {
                Cue::WaitUntil(then) => now = host.when(then),
                Cue::Send(Status::Valid(unix)) | Cue::Missed(Status::Valid(unix)) => {
                    break Some((unix, now));
                }
                Cue::Send(Status::Void(_)) | Cue::Missed(Status::Void(_)) => break None,
            }
        };
        self.grandmaster.observe(verdict, PhcCheck::NotNamed);
        Told {
            rmc,
            settings: self.grandmaster.settings(
                verdict.at + Span::from_millis(200),
                GrandmasterSettings::INITIAL,
            ),
        }
    }
}

impl Told {
    /// For a served second that truly began at `start`.
    pub fn check(self, truth: Truth, start: i64) -> Result<(), &'static str> {
        // ts2phc before 4.4 rounds to the nearest second, and later ones round up.
        if self.rmc.is_some_and(|(unix, sent)| {
            unix != truth.unix || !(MILLI..SECOND / 2).contains(&(sent - start))
        }) {
            return Err("an RMC with status A would set the PHC to a wrong second");
        }
        let flag = match truth.leap_today.filter(|_| truth.unix % DAY >= DAY / 2) {
            None => LeapFlag::None,
            Some(LeapSign::Insert) => LeapFlag::Insert,
            Some(LeapSign::Delete) => LeapFlag::Delete,
        };
        if self.settings.leap != flag
            || i64::from(self.settings.utc_offset) != truth.gps_utc + TAI_LESS_GPS
        {
            return Err("a wrong leap flag or UTC offset for ptp4l");
        }
        Ok(())
    }
}
