//! From verdicts to what ptp4l may claim. No I/O.

use super::PhcCheck;
use super::settings::*;
use crate::engine::{Served, Verdict};
use crate::ptp::{CountedSecond, LastSecond};
use crate::time::{Elapsed, LeapFlag, SECONDS_PER_DAY, Span};
use serde::{Deserialize, Serialize};

/// Each change of class makes the whole network choose its grandmaster again, so a gap this short,
/// four missed seconds, changes nothing.
const GRACE: Span = Span::from_millis(5250);
/// Good seconds in a row that are needed to claim lock.
const SECONDS_TO_LOCK: u32 = 3;
/// What a card's crystal is taken to lose each second once nothing steers it.
const HOLDOVER_DRIFT: Span = Span::from_micros(1);
/// The worst error is announced for this long, so that the accuracy does not flap either.
const ERROR_MEMORY: Span = Span::from_secs(30);
/// Leaps are announced months ahead, so one cannot come unheard of this soon.
const OFFSET_LIFE: Span = Span::from_secs(7 * SECONDS_PER_DAY);
/// ptp4l 4 would take a flag raised any earlier for a leap that has just passed.
const LEAP_NOTICE: i64 = SECONDS_PER_DAY / 2;
/// ptp4l 4 makes the leap by its own clock, which may be a little ahead of our count.
const LEAP_RACE: i64 = 2;

#[derive(Clone, Copy, Debug)]
pub struct Policy {
    pub profile: Profile,
    /// How long holdover stays within specification.
    pub holdover: Span,
    /// The operator's own figure for the locked clock.
    pub accuracy: Option<Span>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ClockState {
    Locked,
    /// Within specification.
    Holdover,
    /// Holdover has run out.
    Degraded,
    /// Never locked, or known to be wrong.
    #[default]
    FreeRunning,
}

impl ClockState {
    pub const ALL: [Self; 4] = [
        Self::Locked,
        Self::Holdover,
        Self::Degraded,
        Self::FreeRunning,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Locked => "locked",
            Self::Holdover => "holdover",
            Self::Degraded => "degraded",
            Self::FreeRunning => "free-running",
        }
    }
}

/// The latest seconds in which the clock was known to be right.
#[derive(Clone, Copy, Debug)]
struct Lock {
    steered: Elapsed,
    with_satellites: Elapsed,
}

pub struct Grandmaster {
    pub policy: Policy,
    last_served: Option<LastSecond>,
    lock: Option<Lock>,
    good_in_a_row: u32,
    phc_was_off: bool,
    /// The worst recent error and when it was seen; `None` if nothing bounds it.
    error: Option<(Span, Elapsed)>,
}

impl Grandmaster {
    pub fn new(policy: Policy) -> Self {
        Self {
            policy,
            last_served: None,
            lock: None,
            good_in_a_row: 0,
            phc_was_off: false,
            error: None,
        }
    }

    /// Takes every verdict, in order. `phc` is ignored for a second that was withheld.
    pub fn observe(&mut self, Verdict { at, outcome }: Verdict, phc: PhcCheck) {
        let Ok(served) = outcome else {
            self.good_in_a_row = 0;
            return;
        };
        let second = served.second;
        self.last_served = Some(LastSecond { at, second });
        let (least, most) = match phc {
            PhcCheck::NotNamed => (Span::ZERO, None),
            PhcCheck::OnTai { least, most } => (least, most),
            PhcCheck::Unknown => return self.good_in_a_row = 0,
            PhcCheck::OffTai => return self.distrust_phc(),
        };
        self.phc_was_off = false;
        self.note_error(at, served, least, most);
        self.note_good_second(at, served.holdover || served.satellites_lost);
    }

    /// One reading can be spoilt by a step of the system clock, so it takes two.
    fn distrust_phc(&mut self) {
        self.good_in_a_row = 0;
        if std::mem::replace(&mut self.phc_was_off, true) {
            self.lock = None;
        }
    }

    fn note_error(&mut self, at: Elapsed, served: Served, least: Span, most: Option<Span>) {
        let receiver = Span::from_nanos(served.accuracy_ns.unwrap_or(0).into());
        let error = match self.policy.accuracy {
            Some(declared) => Some(declared.max(receiver).max(least)),
            None => most.map(|most| most + receiver),
        };
        self.error = error.map(|error| match self.error {
            Some((worst, seen))
                if accuracy_code(worst) > accuracy_code(error) && at - seen < ERROR_MEMORY =>
            {
                (worst, seen)
            }
            _ => (error, at),
        });
    }

    fn note_good_second(&mut self, at: Elapsed, holdover: bool) {
        if holdover {
            self.good_in_a_row = 0;
            if let Some(lock) = &mut self.lock {
                lock.steered = at;
            }
            return;
        }
        self.good_in_a_row = self.good_in_a_row.saturating_add(1);
        if self.good_in_a_row >= SECONDS_TO_LOCK || self.state(at) == ClockState::Locked {
            self.lock = Some(Lock {
                steered: at,
                with_satellites: at,
            });
        }
    }

    pub fn state(&self, now: Elapsed) -> ClockState {
        match self.lock {
            None => ClockState::FreeRunning,
            Some(lock) if now - lock.with_satellites <= GRACE => ClockState::Locked,
            Some(lock) if now - lock.steered <= self.policy.holdover.max(GRACE) => {
                ClockState::Holdover
            }
            Some(_) => ClockState::Degraded,
        }
    }

    /// What ptp4l should announce at `now`, given what it announces at present.
    pub fn settings(&self, now: Elapsed, present: GrandmasterSettings) -> GrandmasterSettings {
        let mut settings = present.free_running();
        if let Some(last) = self.last_served {
            (settings.utc_offset, settings.leap) = offset_and_leap(last.second_at(now), present);
            settings.utc_offset_valid = now - last.at < OFFSET_LIFE;
        }
        let error = self.error.map(|(error, _)| error);
        match (self.state(now), self.lock) {
            (ClockState::Locked, _) => {
                settings.clock_class = CLASS_LOCKED;
                settings.clock_accuracy = error.map_or(ACCURACY_UNKNOWN, accuracy_code);
                if self.policy.profile.is_telecom() && settings.clock_accuracy <= ACCURACY_100_NS {
                    settings.clock_accuracy = ACCURACY_100_NS;
                    settings.variance = VARIANCE_PRIMARY_REFERENCE;
                }
                settings.time_traceable = true;
                settings.frequency_traceable = true;
                settings.time_source = SOURCE_GNSS;
            }
            (ClockState::Holdover, Some(lock)) => {
                let drift = HOLDOVER_DRIFT * (now - lock.steered).round_seconds().0;
                settings.clock_class = CLASS_HOLDOVER;
                // The telecom profiles announce an accuracy only while locked.
                settings.clock_accuracy = error
                    .filter(|_| !self.policy.profile.is_telecom())
                    .map_or(ACCURACY_UNKNOWN, |error| accuracy_code(error + drift));
                settings.time_traceable = true;
            }
            (ClockState::Degraded, _) => {
                settings.clock_class = self.policy.profile.degraded_class()
            }
            _ => {}
        }
        settings
    }
}

fn offset_and_leap(second: CountedSecond, present: GrandmasterSettings) -> (i16, LeapFlag) {
    let offset = |leap_count: i8| i16::from(leap_count) + TAI_LESS_GPS;
    let Some(leap) = second.coming else {
        return (offset(second.leap_count), LeapFlag::None);
    };
    let done = (offset(leap.after), LeapFlag::None);
    let is_due = leap.first_gps_after() - second.gps <= LEAP_RACE;
    if is_due && (present.utc_offset, present.leap) == done {
        return done;
    }
    (offset(leap.before), leap.flag(second.unix(), LEAP_NOTICE))
}
