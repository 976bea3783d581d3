//! One second of the run: what was really so, and what the engine made of it.

use crate::engine::{Reason, Sample};
use crate::selftest::faults::{Damage, Faults};
use crate::selftest::setup::Setup;
use crate::selftest::{MICRO, MILLI, SECOND};
use crate::sim::{LeapSign, Step, Truth};
use crate::time::{Label, LeapFlag};
use std::fmt;

/// What the world knows of a second as it begins.
#[derive(Clone, Copy, Debug)]
pub struct Facts {
    pub step: Step,
    pub faults: Faults,
    /// By the run's time.
    pub start: i64,
    /// How long after the true second the receiver's began.
    pub late_by: i64,
    /// What the elapsed-time clock lost on true time since the second before, beyond its rate.
    pub lost: i64,
    /// The host's clocks at the start.
    pub elapsed: i64,
    pub system: i64,
    pub steps: i64,
    /// How far the clock was stepped just before it began.
    pub stepped_by: i64,
    /// The kernel's stamp of the edge that starts the pulse.
    pub stamp: Option<i64>,
    /// The host's steps when that was taken, which jitter can put after a step.
    pub steps_at_stamp: i64,
    /// When the burst began and ended on the wire.
    pub burst_sent: Option<i64>,
    pub line_free_at: i64,
    /// The line was still busy with an earlier burst.
    pub line_was_busy: bool,
    /// Seconds passed unlived just before it, or the daemon was restarted.
    pub follows_break: bool,
    pub rewired: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub facts: Facts,
    pub truth: Truth,
    /// How long the pulse waited to be fetched, and whether that was the first edge since a
    /// step of the system clock.
    pub fetched: Option<(i64, bool)>,
    pub outcome: Option<Result<(), Reason>>,
    pub sample: Option<Sample>,
    pub coarse: Option<Sample>,
}

impl Record {
    pub fn new(facts: Facts) -> Self {
        Self {
            facts,
            truth: facts.step.truth,
            fetched: None,
            outcome: None,
            sample: None,
            coarse: None,
        }
    }

    pub fn served(&self) -> bool {
        self.outcome == Some(Ok(()))
    }

    pub fn gps(&self) -> i64 {
        self.truth.unix + self.truth.gps_utc
    }

    /// The host's clock less true time.
    pub fn host_error(&self) -> i64 {
        self.facts.system - self.truth.unix * SECOND - self.facts.late_by
    }

    /// How near the host's clock came to being this far ahead, at the start of the second.
    pub fn host_distance(&self, error: i64) -> i64 {
        let step = self.facts.faults.step.filter(|&(at, _)| at < 100 * MILLI);
        let changes = [-self.facts.stepped_by, 0, step.map_or(0, |(_, by)| by)];
        let distances = changes.map(|change| (self.host_error() + change - error).abs());
        distances.into_iter().fold(i64::MAX, i64::min)
    }

    pub fn flag(&self) -> LeapFlag {
        match self.truth.leap_today {
            None => LeapFlag::None,
            Some(LeapSign::Insert) => LeapFlag::Insert,
            Some(LeapSign::Delete) => LeapFlag::Delete,
        }
    }

    /// How far ahead of true time the receiver's own second and label are.
    pub fn lie(&self) -> i64 {
        (self.facts.step.shift - self.facts.step.count_shift) * SECOND - self.facts.late_by
    }

    pub fn has_false_edges(&self) -> bool {
        let faults = self.facts.faults;
        faults.echo.is_some() || faults.strays.iter().any(Option::is_some)
    }

    /// Its burst reached the engine later than the receiver's manual says.
    pub fn burst_was_delayed(&self) -> bool {
        let (facts, faults) = (self.facts, self.facts.faults);
        faults.late > 0
            || facts.line_was_busy
            // Its end may be the first thing heard on a port that is opened.
            || (faults.padding > 0 && faults.port_unplugged)
            || facts.step.burst_delay_ns > 76 * MILLI
            || faults.stall.is_some_and(|stall| stall.serial)
    }

    /// Its burst did not arrive whole and in time, so the next pulse has no label.
    pub fn burst_was_spoilt(&self, setup: &Setup) -> bool {
        let (facts, faults) = (self.facts, self.facts.faults);
        let delay = faults.late + facts.step.burst_delay_ns;
        let is_late = match setup.rules.has_pulses && !self.has_false_edges() {
            true => delay > setup.rules.burst_window.nanos() - 10 * MILLI,
            false => faults.late > 0,
        };
        let is_needed =
            |damage| !matches!(damage, Damage::Sentence("ZDA") | Damage::Missing("ZDA"));
        is_late
            || facts.line_free_at - facts.start > 930 * MILLI
            || faults.lost_burst
            || faults.damage.is_some_and(is_needed)
            || faults.padding > 0
            || faults.port_unplugged
            || facts.line_was_busy
            || faults.stall.is_some_and(|stall| stall.serial)
    }

    /// Nothing marked its start in a way that can be used.
    pub fn start_was_spoilt(&self, before: &Self, setup: &Setup) -> bool {
        let faults = self.facts.faults;
        if !setup.rules.has_pulses {
            return faults.stall.is_some_and(|stall| stall.serial)
                || faults.step.is_some_and(|(at, _)| at < 100 * MILLI)
                || before.facts.faults.step.is_some()
                || self.facts.steps != before.facts.steps;
        }
        // A stamp that has waited cannot be placed if the slew changed meanwhile.
        let is_spoilt = |(age, stepped)| stepped || age > 2200 * MICRO;
        self.fetched.is_none_or(is_spoilt)
            || self.facts.rewired
            || faults.step.is_some_and(|(at, _)| at < 5 * MILLI)
            || (before.has_false_edges() && self.facts.steps != before.facts.steps)
            || (faults.inverted && !setup.both_edges)
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let receiver = match self.truth {
            Truth { healthy: true, .. } => "healthy",
            Truth { locked: true, .. } => "locked",
            _ => "adrift",
        };
        let outcome = self.outcome.map_or("-", |outcome| {
            outcome.map_or_else(Reason::name, |()| "served")
        });
        let inserted = if self.truth.inserted { "+1" } else { "" };
        write!(
            f,
            "{:7} {}{inserted:2} {receiver:7} {outcome:22} host={}",
            self.facts.start / SECOND,
            Label::from_unix(self.truth.unix),
            self.host_error(),
        )?;
        if self.facts.step.disowned {
            write!(f, " disowned")?;
        }
        if self.lie() != 0 {
            write!(f, " lie={}", self.lie())?;
        }
        self.facts.faults.fmt(f)
    }
}
