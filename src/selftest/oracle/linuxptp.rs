//! Judges what ts2phc and ptp4l would be told, by true time.

use super::samples::{Checked, require};
use super::ts2phc::suits_every_ts2phc;
use crate::engine::Verdict;
use crate::ptp::{Cue, Feed, Status};
use crate::ptp::{Grandmaster, GrandmasterSettings, PhcCheck, Policy, Profile};
use crate::selftest::host::Host;
use crate::selftest::{DAY, MILLI, SECOND};
use crate::sim::{LeapSign, Truth};
use crate::time::{LeapFlag, Span};

const TAI_LESS_GPS: i64 = 19;
const HOLDOVER: i64 = 60 * SECOND;
/// The manual lets the class stand over four missed seconds.
const GRACE: i64 = 5 * SECOND;

/// What came of one verdict.
#[derive(Clone, Copy, Debug)]
pub struct Told {
    /// The second named by an RMC with status `A`, and when it left by the elapsed-time clock.
    pub rmc: Option<(i64, i64)>,
    settings: GrandmasterSettings,
}

pub struct Linuxptp {
    feed: Feed,
    grandmaster: Grandmaster,
    /// By the elapsed-time clock: the latest second served, and the latest with satellites.
    served: Option<i64>,
    with_satellites: Option<i64>,
    good_in_a_row: u32,
}

impl Linuxptp {
    pub fn new(has_pulses: bool) -> Self {
        let policy = Policy {
            profile: Profile::Default,
            holdover: Span::from_nanos(HOLDOVER),
            accuracy: None,
        };
        Self {
            feed: Feed::new(Span::from_millis(50), has_pulses),
            grandmaster: Grandmaster::new(policy),
            served: None,
            with_satellites: None,
            good_in_a_row: 0,
        }
    }

    pub fn tell(&mut self, verdict: Verdict, now: i64, host: &Host) -> Told {
        let mut now = host.read(now).elapsed;
        let rmc = loop {
            match self.feed.cue(verdict, now) {
                Cue::WaitUntil(then) => now = then,
                Cue::Send(Status::Valid(unix)) | Cue::Missed(Status::Valid(unix)) => {
                    break Some((unix, now.0.nanos()));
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

    /// Takes every verdict. `has_satellites` is `None` if the receiver has lost them and denies it.
    pub fn check_class(
        &mut self,
        verdict: Verdict,
        has_satellites: Option<bool>,
        told: Told,
    ) -> Checked {
        let (at, is_served) = (verdict.at.0.nanos(), verdict.outcome.is_ok());
        let is_good = is_served && has_satellites == Some(true);
        self.good_in_a_row = if is_good { self.good_in_a_row + 1 } else { 0 };
        if is_served {
            self.served = Some(at);
        }
        if is_served && has_satellites != Some(false) {
            self.with_satellites = Some(at);
        }
        let within =
            |then: Option<i64>, span| then.is_some_and(|then| at - then <= span + 100 * MILLI);
        let settings = told.settings;
        let is_fair = match settings.clock_class {
            6 => within(self.with_satellites, GRACE),
            _ if self.good_in_a_row >= 3 => false,
            7 => within(self.served, HOLDOVER),
            52 | 248 => !settings.time_traceable,
            _ => false,
        };
        require(is_fair, "a wrong clock class for ptp4l")
    }
}

impl Told {
    /// For a second that is served as it truly is, and began at `start` by the elapsed-time clock.
    /// `room` is how far the promise has let a lie move it.
    pub fn check(self, truth: Truth, start: i64, room: i64) -> Checked {
        require(
            self.rmc.is_none_or(|(unix, sent)| {
                unix == truth.unix && suits_every_ts2phc(sent - start, room)
            }),
            "an RMC with status A would set the PHC to a wrong second",
        )?;
        let flag = match truth.leap_today.filter(|_| truth.unix % DAY >= DAY / 2) {
            None => LeapFlag::None,
            Some(LeapSign::Insert) => LeapFlag::Insert,
            Some(LeapSign::Delete) => LeapFlag::Delete,
        };
        require(
            self.settings.leap == flag
                && i64::from(self.settings.utc_offset) == truth.gps_utc + TAI_LESS_GPS,
            "a wrong leap flag or UTC offset for ptp4l",
        )
    }
}
