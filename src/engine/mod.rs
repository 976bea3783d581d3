//! Pairs pulses with labels, and ends every second in a sample or a reason.
//!
//! Events go in and outputs come out. Nothing here reads a clock, sleeps, logs or touches a
//! descriptor, so the daemon, `replay` and the simulation all run the same decisions.

mod alignment;
mod burst;
mod claim;
mod event;
mod grid;
mod health;
mod judge;
mod line;
mod pulses;
mod reason;
mod rules;
mod stamps;
#[cfg(test)]
mod tests;
mod timeline;

pub use event::{Event, Output, Sample, Served, Verdict};
pub use reason::{Reason, Warning};
pub use rules::{Edge, Labels, RELEASE_DATE, Rules};

use crate::esip::{Alignment, Sentence, TimeStatus};
use crate::time::{Elapsed, HostTime, Span, Stamp, UtcSecond};
use judge::{Accepted, Judge, NOMINAL_DELAY};
use line::Line;
use pulses::{Hints, NARROW, Pulses};

const HALF_SECOND: Span = Span::from_millis(500);
/// From a burst's first byte to the pulse that it names.
const BURST_TO_PULSE: Span = Span::from_millis(950);
/// A punctual burst has ended by this long after its pulse, even at 19200 baud.
const BURST_OVER: Span = Span::from_millis(680);
/// Between reads of a burst whose end cannot be foreseen.
const SHORT_REST: Span = Span::from_millis(25);
/// After a stall, this many seconds at most are accounted for one by one.
const LONGEST_CATCH_UP: Span = Span::from_secs(60);
const FACTORY_PULSE_WIDTH: Span = Span::from_millis(200);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub stray_edges: u64,
    pub damaged_sentences: u64,
}

pub struct Engine {
    rules: Rules,
    line: Line,
    pulses: Pulses,
    pulses_open: bool,
    judge: Judge,
    /// The start of the latest second that has its verdict.
    settled: Elapsed,
    /// The latest second's start that a pulse or a burst has shown.
    last_mark: Option<Elapsed>,
    /// Why an edge since the latest verdict was not used.
    unused_edge: Option<Reason>,
    /// A sample that waits for the sawtooth value in the next burst.
    uncorrected: Option<(Sample, HostTime)>,
    last_served: Option<Accepted>,
    first_offset: Option<Span>,
}

impl Engine {
    pub fn new(rules: Rules, now: Elapsed) -> Self {
        Self {
            line: Line::new(&rules),
            rules,
            pulses: Pulses::default(),
            pulses_open: false,
            judge: Judge::default(),
            settled: now,
            last_mark: None,
            unused_edge: None,
            uncorrected: None,
            last_served: None,
            first_offset: None,
        }
    }

    /// `now` is the host's clocks as read just after the event.
    pub fn handle(&mut self, now: HostTime, event: Event<'_>, out: &mut impl FnMut(Output<'_>)) {
        // An edge accounts for the seconds before it itself, since it may belong to one of them.
        if !matches!(event, Event::Edge { .. }) {
            self.judge_from_bursts(now, out);
            self.close_seconds_before(now.elapsed, out);
        }
        match event {
            Event::PortOpened { baud } => self.line.reset(Some(baud)),
            Event::PortLost => self.line.reset(None),
            Event::Bytes { data, quiet } => self.receive(data, quiet, now, out),
            Event::Sent(body) => self.line.alignment.sent(body, now.elapsed),
            Event::PulsesOpened | Event::PulsesLost => {
                self.pulses_open = event == Event::PulsesOpened;
                self.pulses.reset();
            }
            Event::Edge { edge, stamp } => self.edge(edge, stamp, now, out),
            Event::Tick => {}
            Event::LeapTable(table) => self.line.leap_table = Some(table.clone()),
        }
    }

    /// When to send `Event::Tick` if nothing else has happened.
    pub fn deadline(&self) -> Elapsed {
        let overdue = self.settled + Span::SECOND + HALF_SECOND;
        self.next_burst_mark()
            .map_or(overdue, |mark| mark.min(overdue))
    }

    /// After a read: how long the port may be left alone, so that a burst takes two reads and not
    /// sixty. The next burst's first byte is still seen as it comes, and this one's end well
    /// before the pulse.
    pub fn rest_until(&self, now: Elapsed) -> Elapsed {
        let Some(mark) = self.last_mark else {
            return now + SHORT_REST;
        };
        let over = mark + BURST_OVER;
        if now < over {
            over.max(now + SHORT_REST)
        } else if self
            .line
            .recent(now)
            .is_ok_and(|reading| reading.is_finished)
        {
            now
        } else {
            now + SHORT_REST
        }
    }

    fn receive(
        &mut self,
        data: &[u8],
        quiet: Span,
        now: HostTime,
        out: &mut impl FnMut(Output<'_>),
    ) {
        self.line
            .receive((data, quiet), now, &self.rules, |body, sentence| {
                match sentence {
                    Sentence::Tps1(tps1) if tps1.time_status == TimeStatus::Rtc => {
                        self.judge.receiver_restarted()
                    }
                    Sentence::Tps2(tps2) => {
                        let fresh = |(_, then): &(_, HostTime)| {
                            now.elapsed - then.elapsed < Span::SECOND && !now.stepped_since(*then)
                        };
                        if let Some((sample, _)) = self.uncorrected.take().filter(fresh) {
                            // The value says how early the pulse came; it is never more than 2 ns.
                            let early =
                                tps2.sawtooth_ns.filter(|ns| ns.abs() <= 2.0).unwrap_or(0.0);
                            let truth = sample.truth - Span::from_nanos(early.round() as i64);
                            out(Output::Pulse(Sample { truth, ..sample }));
                        }
                    }
                    _ => {}
                }
                out(Output::Sentence { body, sentence });
            });
    }

    fn edge(&mut self, edge: Edge, stamp: Stamp, now: HostTime, out: &mut impl FnMut(Output<'_>)) {
        let hints = Hints {
            width: self
                .line
                .pulse_report()
                .map_or(FACTORY_PULSE_WIDTH, |pulse| pulse.width),
            burst_began: self
                .line
                .readings()
                .next()
                .map(|reading| reading.began.elapsed),
        };
        match self.pulses.observe((edge, stamp), now, hints, &self.rules) {
            Ok(Some(at)) => {
                self.close_seconds_before(at, out);
                if self.conclude(at, Some(stamp), now, out) {
                    self.pulses.prove(edge);
                }
            }
            Ok(None) => {}
            Err(Reason::StrayPulses) => {
                self.unused_edge = self.unused_edge.or(Some(Reason::StrayPulses))
            }
            Err(reason) => self.unused_edge = Some(reason),
        }
    }

    /// Without a pulse source: when the pulse named by the oldest unjudged burst is due.
    fn next_burst_mark(&self) -> Option<Elapsed> {
        if self.rules.has_pulses {
            return None;
        }
        let marks = self
            .line
            .readings()
            .map(|reading| reading.began.elapsed + BURST_TO_PULSE);
        marks
            .filter(|&mark| self.last_mark.is_none_or(|last| mark > last))
            .min()
    }

    fn judge_from_bursts(&mut self, now: HostTime, out: &mut impl FnMut(Output<'_>)) {
        while let Some(mark) = self.next_burst_mark().filter(|&mark| mark <= now.elapsed) {
            self.close_seconds_before(mark, out);
            if now.elapsed - mark < HALF_SECOND {
                self.conclude(mark, None, now, out);
            } else {
                self.last_mark = Some(mark);
            }
        }
    }

    /// Gives the second that began at `at` its verdict, and says whether it was served.
    fn conclude(
        &mut self,
        at: Elapsed,
        stamp: Option<Stamp>,
        now: HostTime,
        out: &mut impl FnMut(Output<'_>),
    ) -> bool {
        let has_verdict = at - self.settled < HALF_SECOND;
        self.settled = at;
        self.last_mark = Some(at);
        if has_verdict {
            return false;
        }
        self.unused_edge = None;
        match self.judge.second(at, &self.line, &self.rules) {
            Ok(accepted) => {
                self.serve(&accepted, stamp, now, out);
                self.rules.dates.last_served = Some(accepted.served.second.unix);
                self.last_served = Some(accepted);
                true
            }
            Err(reason) => {
                out(Output::Verdict(Verdict {
                    at,
                    outcome: Err(reason),
                }));
                false
            }
        }
    }

    fn serve(
        &mut self,
        accepted: &Accepted,
        stamp: Option<Stamp>,
        now: HostTime,
        out: &mut impl FnMut(Output<'_>),
    ) {
        let second = accepted.served.second;
        let start = Stamp::new(second.unix, 0);
        if let Some(system) = stamp {
            let sample = Sample {
                system,
                truth: start + self.rules.pulse_offset,
                leap: second.flag(),
            };
            if self.rules.sawtooth {
                self.uncorrected = Some((sample, now));
            } else {
                out(Output::Pulse(sample));
            }
            self.first_offset.get_or_insert(sample.offset());
        }
        // The burst before a leap's midnight did not come in the second numbered before it.
        let follows_leap = second.leap.is_some_and(|leap| leap.midnight == second.unix);
        if !follows_leap && !now.stepped_since(accepted.burst_began) {
            out(Output::Coarse(Sample {
                system: accepted.burst_began.system,
                truth: start - Span::SECOND + NOMINAL_DELAY,
                leap: UtcSecond {
                    unix: second.unix - 1,
                    ..second
                }
                .flag(),
            }));
        }
        out(Output::Verdict(Verdict {
            at: accepted.at,
            outcome: Ok(accepted.served),
        }));
    }

    /// Gives a reason for each second that has passed without a pulse to judge.
    fn close_seconds_before(&mut self, now: Elapsed, out: &mut impl FnMut(Output<'_>)) {
        self.settled = self.settled.max(now - LONGEST_CATCH_UP);
        while now - self.settled >= Span::SECOND + HALF_SECOND {
            self.settled = self.settled + Span::SECOND;
            let outcome = Err(self.why_no_pulse(self.settled));
            self.unused_edge = None;
            out(Output::Verdict(Verdict {
                at: self.settled,
                outcome,
            }));
        }
    }

    fn why_no_pulse(&self, at: Elapsed) -> Reason {
        match judge::recent_usable_burst(at, &self.line) {
            Err(reason) => reason,
            Ok(_) if !self.rules.has_pulses => Reason::LateBurst,
            Ok(_) if !self.pulses_open => Reason::NoPpsDevice,
            Ok(_) => self.unused_edge.unwrap_or(match self.line.pulse_report() {
                Some(pulse) if pulse.every_two_seconds => Reason::PulseEveryTwoSeconds,
                _ => Reason::NoPulse,
            }),
        }
    }

    /// The alignment that the receiver has acknowledged since it last restarted.
    pub fn alignment(&self) -> Option<Alignment> {
        self.line.alignment.acknowledged()
    }

    /// The rules, with the date last served brought up to date.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    pub fn counters(&self) -> Counters {
        Counters {
            stray_edges: self.pulses.strays,
            damaged_sentences: self.line.damaged_sentences,
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        Warning::ALL
            .iter()
            .copied()
            .filter(|&warning| self.warrants(warning))
    }

    fn warrants(&self, warning: Warning) -> bool {
        let served = self.last_served.as_ref();
        match warning {
            Warning::WholeSecondOff => self
                .first_offset
                .is_some_and(|offset| (offset.abs() - Span::SECOND).abs() < NOMINAL_DELAY),
            Warning::RolledOver => served.is_some_and(|last| last.rolled_over),
            Warning::JumpAccepted => self.judge.timeline.accepted_a_jump,
            Warning::Holdover => served
                .is_some_and(|last| last.served.holdover && self.settled - last.at < HALF_SECOND),
            Warning::SatellitesLost => self.line.satellites_lost,
            Warning::NarrowPulse => {
                self.rules.has_pulses
                    && self
                        .line
                        .pulse_report()
                        .is_some_and(|pulse| pulse.width < NARROW)
                    && !self.pulses.has_both_edges(self.settled)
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
                        .is_none_or(|table| table.expires <= today)
            }
        }
    }
}
