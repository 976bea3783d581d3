//! Conditions that do not stop service.

use super::pulses::NARROW;
use super::{Engine, Warning};
use crate::esip::Antenna;
use crate::time::{Elapsed, Span};

/// A host this close to a whole second off did not get there by drifting.
const NEAR_A_WHOLE_SECOND: Span = Span::from_millis(50);
/// The start of a burst tells the time this much less well than a pulse.
const BURST_TIMING_ERROR: Span = Span::from_millis(50);
/// How long a warning of something that has happened stays up.
const NOTICE: Span = Span::from_secs(3600);

impl Engine {
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        Warning::ALL
            .iter()
            .copied()
            .filter(|&warning| self.warrants(warning))
    }

    fn warrants(&self, warning: Warning) -> bool {
        let (timeline, now) = (&self.judge.timeline, self.seconds.settled);
        let is_recent = |then: Option<Elapsed>| then.is_some_and(|then| now - then < NOTICE);
        match warning {
            Warning::WholeSecondOff => {
                let margin =
                    NEAR_A_WHOLE_SECOND + BURST_TIMING_ERROR * i64::from(!self.rules.has_pulses);
                self.first_offset
                    .is_some_and(|offset| (offset.abs() - Span::SECOND).abs() < margin)
            }
            Warning::RolledOver => self.rolled_over,
            Warning::JumpAccepted => timeline.accepted_a_jump,
            Warning::DisputeOutgrown => is_recent(timeline.outgrown_at),
            Warning::PulseStepped => is_recent(timeline.stepped_at),
            Warning::WitnessesSilent => timeline.witnesses_silent(now, NOTICE),
            Warning::Holdover => self.in_holdover,
            Warning::SatellitesLost => self.line.satellites_lost,
            Warning::AntennaOpen => self.line.antenna() == Some(Antenna::Open),
            Warning::AntennaShort => self.line.antenna() == Some(Antenna::Short),
            Warning::UnknownModel => !self.line.identity.model().is_known,
            Warning::WrongModel => self.line.identity.contradicts_setting(),
            Warning::NoSawtooth => self.rules.sawtooth && !self.line.identity.model().has_sawtooth,
            Warning::NarrowPulse => {
                self.rules.has_pulses
                    && self
                        .line
                        .pulse_report()
                        .is_some_and(|pulse| pulse.width < NARROW)
                    && !self.pulses.has_both_edges()
            }
            Warning::BlindGuards => self.line.is_blind(),
            Warning::NoLeapTable => {
                let today = self
                    .rules
                    .dates
                    .last_served
                    .unwrap_or(self.rules.dates.not_before);
                self.rules.fast_start
                    && self
                        .line
                        .leap_table
                        .as_ref()
                        .is_none_or(|table| table.flaw().is_some() || table.expires <= today)
            }
        }
    }
}
