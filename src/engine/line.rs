//! The serial side: bytes into bursts, and each burst into a reading.

use super::alignment::AlignmentWatch;
use super::burst::{Burst, PulseReport};
use super::claim::{Claim, Scale};
use super::foreign::ForeignWatch;
use super::health::{Health, Quality};
use super::position::HeldPosition;
use super::{Reason, Reload, Rules};
use crate::esip::{Antenna, Command, Framer, Identity, Sentence};
use crate::time::{DateWindow, Elapsed, HostTime, LeapTable, Span};
use std::collections::VecDeque;

/// The three bursts that make a lock, and one that may have begun since the pulse.
const KEPT: usize = 4;
/// What the line did longer ago says nothing about the present second.
const RECENT: Span = Span::from_millis(1600);

/// A burst as the judge sees it.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// When its first byte was on the wire, and when that was handed to us.
    pub began: HostTime,
    pub first_read: HostTime,
    pub ended: Elapsed,
    pub fills_the_line: bool,
    pub content: Result<(Claim, Quality), Reason>,
    /// The claim of a receiver that hears the satellites, even if its pulse is unfit.
    pub informed: Option<Claim>,
}

#[derive(Default)]
pub struct Line {
    /// `None` while the port is closed.
    pub baud: Option<u32>,
    byte_time: Span,
    framer: Framer,
    burst: Option<Burst>,
    /// Newest first; the first is the current burst's once that has a periodic sentence.
    readings: VecDeque<Reading>,
    /// When the latest long silence ended.
    heard_since: Option<Elapsed>,
    last_sentence: Option<Elapsed>,
    health: Health,
    /// A disagreement stands until a ZDA agrees, so that losing ZDA cannot hide it.
    zda_disagrees: bool,
    /// Likewise, until a sentence shows GPS in use.
    without_gps: bool,
    dates_at_start: Option<DateWindow>,
    pub identity: Identity,
    pub alignment: AlignmentWatch,
    pub foreign: ForeignWatch,
    pub position: HeldPosition,
    pub leap_table: Option<LeapTable>,
    pub satellites_lost: bool,
    pub damaged_sentences: u64,
}

impl Line {
    pub fn new(rules: &Rules) -> Self {
        Self {
            alignment: AlignmentWatch::new(rules.declared_alignment),
            identity: Identity::new(rules.model),
            dates_at_start: Some(rules.dates),
            ..Self::default()
        }
    }

    pub fn reload(&mut self, reload: &Reload) {
        if let Some(dates) = &mut self.dates_at_start {
            dates.not_before = reload.rules.dates.not_before;
        }
        if reload.redeclares_alignment {
            self.alignment.declare(reload.rules.declared_alignment);
        }
    }

    /// Starts afresh: at a new speed, or with the port closed.
    pub fn reset(&mut self, baud: Option<u32>) {
        const BITS_PER_BYTE: i64 = 10;
        self.baud = baud;
        self.byte_time = baud.map_or(Span::ZERO, |baud| {
            Span::from_nanos(BITS_PER_BYTE * 1_000_000_000 / i64::from(baud.max(1)))
        });
        self.framer = Framer::default();
        self.burst = None;
        self.readings.clear();
        self.alignment.forget();
    }

    pub fn receive(
        &mut self,
        (data, quiet): (&[u8], Span),
        now: HostTime,
        rules: &Rules,
        mut each: impl FnMut(&str, &Sentence),
    ) {
        // A UART may keep bytes until its buffer is full or the line is idle.
        let wire_time = self.byte_time * data.len() as i64;
        if self.burst.is_none() || quiet > RECENT {
            self.heard_since = Some(now.elapsed);
        }
        if let Some(mut finished) = self
            .burst
            .take_if(|burst| !burst.continues(now.elapsed - wire_time, quiet - wire_time))
        {
            // A sentence that was cut off at the end shows only now.
            finished.damaged |= self.framer.mid_sentence();
            self.finish(&finished);
        }
        let burst = self.burst.get_or_insert_with(|| Burst::new(now, wire_time));
        let was_periodic = burst.periodic;
        burst.ended = now.elapsed;
        burst.wire_time = burst.wire_time + wire_time;
        self.framer.push(data, |frame| {
            let Ok(body) = frame else {
                burst.damaged = true;
                self.damaged_sentences += 1;
                return;
            };
            let sentence = Sentence::parse(body);
            match &sentence {
                Sentence::Tps1(tps1) => self.alignment.observe(tps1, now.elapsed),
                Sentence::Ack(ack) => self.alignment.answered(ack, now.elapsed),
                Sentence::Answer(Command::TimeAlign(it)) => self.alignment.told(*it, now.elapsed),
                _ => {}
            }
            self.identity.observe(&sentence);
            self.last_sentence = Some(now.elapsed);
            self.foreign.sentence(body, now.elapsed);
            self.position.sentence(&sentence);
            burst.add(body, &sentence);
            each(body, &sentence);
        });
        self.position.compare();
        // The framer reports noise only where it begins.
        if burst.damaged || !(burst.periodic || self.framer.mid_sentence()) {
            self.foreign.bytes(data, now.elapsed);
        }

        if let Some(burst) = self.burst.as_ref().filter(|burst| burst.periodic) {
            let claim = self.read_claim(burst, rules);
            let content = claim.and_then(|claim| Ok((claim, self.assess(burst, rules)?)));
            let has_satellites = match content {
                Ok((_, quality)) => quality.adrift.is_none(),
                Err(reason) => matches!(reason, Reason::TraimAlarm | Reason::WrongPosition),
            };
            let reading = Reading {
                began: burst.began,
                first_read: burst.first_read,
                ended: burst.ended,
                fills_the_line: burst.fills_the_line(),
                content,
                informed: claim.ok().filter(|_| has_satellites),
            };
            if was_periodic {
                self.readings.pop_front();
            }
            self.readings.truncate(KEPT - 1);
            self.readings.push_front(reading);
            self.satellites_lost = burst.satellites == Some(0) && burst.fix == Some(true);
        }
    }

    fn finish(&mut self, burst: &Burst) {
        if burst.is_one_second() {
            self.health.remember(burst);
            self.zda_disagrees = self.zda_disagrees_with(burst);
            self.without_gps = burst.without_gps().unwrap_or(self.without_gps);
        }
    }

    fn zda_disagrees_with(&self, burst: &Burst) -> bool {
        burst
            .zda
            .zip(burst.tps1.as_ref())
            .map_or(self.zda_disagrees, |(zda, tps1)| zda != tps1.label)
    }

    fn read_claim(&self, burst: &Burst, rules: &Rules) -> Result<Claim, Reason> {
        let tps1 = match &burst.tps1 {
            Some(tps1) if burst.is_one_second() => tps1,
            Some(_) if burst.fills_the_line() => return Err(Reason::Overrun),
            Some(_) => return Err(Reason::Backlog),
            None if burst.damaged => return Err(Reason::DamagedBurst),
            None => return Err(Reason::NoTps1),
        };
        let scale = Scale {
            alignment: self.alignment.at(burst.began.elapsed),
            table: self.leap_table.as_ref(),
            without_gps: burst.without_gps().unwrap_or(self.without_gps),
            dates_at_start: self.dates_at_start,
        };
        let claim = Claim::read(tps1, scale, rules)?;
        if self.zda_disagrees_with(burst) {
            return Err(Reason::ZdaMismatch);
        }
        Ok(claim)
    }

    fn assess(&self, burst: &Burst, rules: &Rules) -> Result<Quality, Reason> {
        let tps1 = burst.tps1.as_ref().ok_or(Reason::NoTps1)?;
        let receiver = (self.identity.model(), tps1.pps_status);
        // The sentence that was lost may be the one that tells the model.
        let word = burst.integrity.filter(|_| burst.damaged);
        if word.is_some_and(|it| self.identity.may_hide_spoofing(&it.status_word)) {
            return Err(Reason::DamagedBurst);
        }
        self.health
            .assess(burst, receiver, self.position.error, rules)
    }

    pub fn readings(&self) -> impl Iterator<Item = &Reading> {
        self.readings.iter()
    }

    /// The last burst that began before `at`, or what is wrong with the line if that is old.
    pub fn recent(&self, at: Elapsed) -> Result<&Reading, Reason> {
        let is_recent = |then: Elapsed| at - then < RECENT;
        let latest = self.readings().find(|reading| reading.began.elapsed < at);
        latest
            .filter(|reading| is_recent(reading.ended))
            .ok_or_else(|| {
                let has_bytes = self
                    .burst
                    .as_ref()
                    .is_some_and(|burst| is_recent(burst.ended));
                if self.baud.is_none() {
                    Reason::NoPort
                } else if !has_bytes
                    || self
                        .heard_since
                        .is_none_or(|since| at - since < Span::SECOND)
                {
                    // The line may have come to life only just now.
                    Reason::NoData
                } else if self.last_sentence.is_some_and(is_recent) {
                    Reason::NoTps1
                } else {
                    Reason::Garbled
                }
            })
    }

    pub fn burst_began(&self) -> Option<Elapsed> {
        self.burst.as_ref().map(|burst| burst.began.elapsed)
    }

    /// The current burst has its label, and no sentence is half read.
    pub fn has_whole_burst(&self) -> bool {
        self.burst.as_ref().is_some_and(Burst::is_one_second) && !self.framer.mid_sentence()
    }

    pub fn pulse_report(&self) -> Option<PulseReport> {
        self.burst
            .as_ref()
            .and_then(|burst| burst.pulse)
            .or(self.health.pulse())
    }

    pub fn antenna(&self) -> Option<Antenna> {
        self.health.antenna(self.identity.model())
    }

    pub fn is_blind(&self) -> bool {
        self.health.is_blind()
    }
}
