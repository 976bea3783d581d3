//! One second's worth of sentences, and when they came.

use crate::esip::{OscillatorStatus, PpsPeriod, PpsType, Sentence, Tag, Tps1, Tps4, TraimSolution};
use crate::time::{Elapsed, HostTime, Label, Span};
use std::ops::RangeInclusive;

/// A pause this long on the wire parts two bursts.
const PAUSE: Span = Span::from_millis(40);
/// An unfinished burst may pause for longer, as long as it is young.
const PAUSE_WHILE_UNFINISHED: Span = Span::from_millis(250);
const LONGEST_BURST: Span = Span::from_millis(800);
/// The satellites' numbers in GSA.
const GPS: RangeInclusive<u16> = 1..=32;
const GLONASS: RangeInclusive<u16> = 65..=92;

/// What TPS2 says about the pulse.
#[derive(Clone, Copy, Debug)]
pub struct PulseReport {
    pub on: bool,
    pub every_two_seconds: bool,
    pub from_gclk: bool,
    pub width: Span,
    pub accuracy_ns: u16,
}

/// What TPS3 says about the signals.
#[derive(Clone, Copy, Debug)]
pub struct Integrity {
    pub traim_alarm: bool,
    /// Only the model says what it means.
    pub status_word: Tag,
}

#[derive(Clone, Debug)]
pub struct Burst {
    pub began: HostTime,
    pub first_read: HostTime,
    /// The last byte came no later than this.
    pub ended: Elapsed,
    /// How long its bytes occupied the line.
    pub wire_time: Span,
    pub damaged: bool,
    /// It has a sentence that the receiver sends unasked each second.
    pub periodic: bool,
    /// A sentence that comes once a second has come twice, so seconds ran together.
    repeats: bool,
    has_rmc: bool,
    pub tps1: Option<Tps1>,
    pub zda: Option<Label>,
    pub fix: Option<bool>,
    pub satellites: Option<u8>,
    /// Whether the fix uses GPS, and GLONASS or Galileo, where a sentence shows it.
    uses_gps: bool,
    uses_others: bool,
    pub pulse: Option<PulseReport>,
    pub integrity: Option<Integrity>,
    pub gclk_steady: Option<bool>,
    pub oscillator: Option<OscillatorStatus>,
}

impl Burst {
    /// Its first bytes have just been read, and took this long on the wire.
    pub fn new(first_read: HostTime, wire_time: Span) -> Self {
        Self {
            began: first_read.back(wire_time),
            first_read,
            ended: first_read.elapsed,
            wire_time: Span::ZERO,
            damaged: false,
            periodic: false,
            repeats: false,
            has_rmc: false,
            tps1: None,
            zda: None,
            fix: None,
            satellites: None,
            uses_gps: false,
            uses_others: false,
            pulse: None,
            integrity: None,
            gclk_steady: None,
            oscillator: None,
        }
    }

    /// Whether bytes that began to come `now`, after this much silence, still belong to this burst.
    pub fn continues(&self, now: Elapsed, quiet: Span) -> bool {
        let unfinished =
            self.periodic && self.gclk_steady.is_none() && now - self.began.elapsed < LONGEST_BURST;
        quiet
            < if unfinished {
                PAUSE_WHILE_UNFINISHED
            } else {
                PAUSE
            }
    }

    pub fn add(&mut self, body: &str, sentence: &Sentence) {
        self.periodic |= sentence.is_periodic();
        if let Some(fix) = sentence.has_fix() {
            self.fix = Some(fix && self.fix != Some(false));
            self.uses_others |= fix && matches!(body.get(..2), Some("GL" | "GA"));
        }
        self.repeats |= match sentence {
            Sentence::Tps1(_) => self.tps1.is_some(),
            Sentence::Tps2(_) => self.pulse.is_some(),
            Sentence::Tps3(_) => self.integrity.is_some(),
            Sentence::Rmc(_) => std::mem::replace(&mut self.has_rmc, true),
            _ => false,
        };
        match sentence {
            Sentence::Tps1(tps1) => self.tps1 = Some(tps1.clone()),
            Sentence::Zda(zda) => self.zda = zda.utc(),
            Sentence::Gns(gns) => {
                let mut used = gns.modes.chars().map(|mode| mode != 'N');
                self.uses_gps |= used.next() == Some(true);
                self.uses_others |= used.take(2).any(|is_used| is_used);
                self.satellites = gns.satellites;
            }
            Sentence::Gsa(gsa) if gsa.is_galileo() => {
                self.uses_others |= !gsa.satellites().is_empty()
            }
            Sentence::Gsa(gsa) => {
                self.uses_gps |= gsa.satellites().iter().any(|number| GPS.contains(number));
                self.uses_others |= gsa.satellites().iter().any(|n| GLONASS.contains(n));
            }
            Sentence::Tps2(tps2) => {
                self.pulse = Some(PulseReport {
                    on: tps2.output,
                    every_two_seconds: tps2.period == PpsPeriod::TwoSeconds,
                    from_gclk: tps2.pps_type == PpsType::Gclk,
                    width: Span::from_millis(tps2.width_ms.into()),
                    accuracy_ns: tps2.accuracy_ns,
                });
            }
            Sentence::Tps3(tps3) => {
                self.integrity = Some(Integrity {
                    traim_alarm: tps3.traim == TraimSolution::Alarm,
                    status_word: tps3.receiver_status,
                });
            }
            Sentence::Tps4(tps4) => {
                self.gclk_steady = Some(tps4.gclk_accurate() != Some(false));
                if let Tps4::Oscillator(oscillator) = tps4 {
                    self.oscillator = Some(*oscillator);
                }
            }
            // A satellite list has no say, so one in an unknown layout must not stop service.
            Sentence::Malformed(malformed) => self.damaged |= !malformed.lists_satellites(),
            _ => {}
        }
    }

    /// `None` if no sentence says which systems the fix uses.
    pub fn without_gps(&self) -> Option<bool> {
        (self.uses_gps || self.uses_others).then_some(!self.uses_gps)
    }

    /// It has the sentences of exactly one second, its label among them.
    pub fn is_one_second(&self) -> bool {
        self.tps1.is_some() && !self.repeats
    }

    /// The line was busy for most of a second or more. A backlog has more bytes than its time allows.
    pub fn fills_the_line(&self) -> bool {
        let lasted = self.ended - self.first_read.elapsed;
        lasted > LONGEST_BURST && (self.wire_time - lasted).abs() * 4 < lasted
    }
}
