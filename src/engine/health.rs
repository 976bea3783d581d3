//! Whether the receiver's pulse follows the satellites.

use super::burst::{Burst, Integrity, PulseReport};
use super::oscillator;
use super::{Reason, Rules};
use crate::esip::{Antenna, Model, OscillatorStatus, PpsStatus};
use crate::time::Span;

/// A sentence missing from this many undamaged bursts in a row has been switched off, and one with
/// this many gaps in a row has been slowed.
const OFF_AFTER: u16 = 3;
/// The longest interval that the receiver can be told to keep between two sentences.
const FORGET_AFTER: u16 = 255;
const NO_ESTIMATE: u16 = 9999;

/// One indicator, which need not come every second.
#[derive(Debug)]
struct Indicator<T> {
    value: Option<T>,
    absent: u16,
    /// How many times in a row it has come after an absence.
    gaps: u16,
    every_second: bool,
}

impl<T> Default for Indicator<T> {
    fn default() -> Self {
        Self {
            value: None,
            absent: 0,
            gaps: 0,
            every_second: false,
        }
    }
}

impl<T: Copy> Indicator<T> {
    /// The value for a burst. A lost sentence may have held bad news, so it is no value at all.
    fn read(&self, fresh: Option<T>, damaged: bool) -> Result<Option<T>, Reason> {
        if fresh.is_none() && self.absent < OFF_AFTER && (self.every_second || damaged) {
            return Err(Reason::DamagedBurst);
        }
        Ok(fresh.or(self.value))
    }

    fn remember(&mut self, fresh: Option<T>, damaged: bool) {
        if fresh.is_some() {
            self.gaps = if self.absent == 0 {
                0
            } else {
                self.gaps.saturating_add(1)
            };
            self.every_second |= self.value.is_some() && self.absent == 0;
            self.every_second &= self.gaps < OFF_AFTER;
            self.value = fresh;
            self.absent = 0;
        } else if !damaged {
            self.absent = self.absent.saturating_add(1);
            self.every_second &= self.absent < OFF_AFTER;
            self.value = self.value.filter(|_| self.absent <= FORGET_AFTER);
        }
    }

    fn is_off(&self) -> bool {
        self.value.is_none() && self.absent >= OFF_AFTER
    }
}

/// A pulse that may be served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quality {
    /// Why it may be served only in holdover.
    pub adrift: Option<Reason>,
    pub accuracy_ns: Option<u16>,
}

#[derive(Debug, Default)]
pub struct Health {
    fix: Indicator<bool>,
    pulse: Indicator<PulseReport>,
    integrity: Indicator<Integrity>,
    gclk_steady: Indicator<bool>,
    oscillator: Indicator<OscillatorStatus>,
}

impl Health {
    /// Any one bad indicator is enough, since the others may go on looking healthy.
    pub fn assess(
        &self,
        burst: &Burst,
        (model, follows): (Model, PpsStatus),
        position_error: Span,
        rules: &Rules,
    ) -> Result<Quality, Reason> {
        let fix = self.fix.read(burst.fix, burst.damaged)?;
        let pulse = self.pulse.read(burst.pulse, burst.damaged)?;
        let integrity = self.integrity.read(burst.integrity, burst.damaged)?;
        let accuracy_ns = pulse.map(|pulse| pulse.accuracy_ns);
        let word = integrity.and_then(|it| model.status_word(&it.status_word));
        if word.is_some_and(|word| word.spoofing) {
            return Err(Reason::Spoofing);
        }

        let adrift = if fix == Some(false) {
            Some(Reason::NoFix)
        } else {
            (follows == PpsStatus::Rtc).then_some(Reason::PulseOnRtc)
        };
        let adrift = oscillator::assess(burst, model, adrift, rules)?;
        // Without satellites there may be no estimate, and the holdover limit takes over.
        let estimate = accuracy_ns.filter(|&ns| adrift.is_none() || ns != NO_ESTIMATE);
        let inaccurate = |ns: u16| Span::from_nanos(ns.into()) > rules.max_inaccuracy;
        let fault = if position_error > rules.max_inaccuracy {
            Reason::WrongPosition
        } else if integrity.is_some_and(|it| it.traim_alarm) {
            Reason::TraimAlarm
        } else if estimate.is_some_and(inaccurate) {
            Reason::PoorAccuracy
        } else if pulse.is_some_and(|pulse| !pulse.on) {
            Reason::PulseOff
        } else if pulse.is_some_and(|pulse| pulse.from_gclk)
            && self.gclk_steady.read(burst.gclk_steady, burst.damaged)? == Some(false)
        {
            Reason::GclkUnsteady
        } else {
            return Ok(Quality {
                adrift,
                accuracy_ns,
            });
        };
        Err(adrift.unwrap_or(fault))
    }

    pub fn remember(&mut self, burst: &Burst) {
        self.fix.remember(burst.fix, burst.damaged);
        self.pulse.remember(burst.pulse, burst.damaged);
        self.integrity.remember(burst.integrity, burst.damaged);
        self.oscillator.remember(burst.oscillator, burst.damaged);
        self.gclk_steady.remember(burst.gclk_steady, burst.damaged);
    }

    pub fn pulse(&self) -> Option<PulseReport> {
        self.pulse.value
    }

    pub fn antenna(&self, model: Model) -> Option<Antenna> {
        let word = (self.integrity.value).and_then(|it| model.status_word(&it.status_word));
        Antenna::by(word, self.oscillator.value.as_ref())
    }

    pub fn is_blind(&self) -> bool {
        self.fix.is_off() || self.pulse.is_off() || self.integrity.is_off()
    }
}
