//! Pairs pulses with labels, and ends every second in a sample or a reason.
//!
//! Events go in and outputs come out. Nothing here reads a clock, sleeps, logs or touches a
//! descriptor, so the daemon, `replay` and the simulation all run the same decisions.

mod alignment;
mod burst;
mod cause;
mod claim;
mod event;
mod foreign;
mod grid;
mod health;
mod judge;
mod line;
mod oscillator;
mod position;
mod pulses;
pub mod query_schedule;
mod reason;
mod reload;
mod rules;
mod samples;
mod seconds;
mod stamps;
#[cfg(test)]
pub mod tests;
mod timeline;
mod warnings;

pub use event::{Answer, Event, Output, Sample, Served, Verdict};
pub use foreign::ForeignWatch;
pub use reason::{Reason, Warning};
pub use rules::{Edge, Labels, RELEASE_DATE, Reload, Rules};
pub use timeline::{Ending, TimelineState};

use crate::esip::{Alignment, Basis, Identity, Sentence};
use crate::time::{Elapsed, HostTime, Span, Stamp};
use judge::{Accepted, Judge, Mark, MarkKind, NOMINAL_DELAY};
use line::Line;
use pulses::{Hints, Pulses};
use samples::Uncorrected;
use seconds::{HALF_SECOND, Seconds};

/// A punctual burst has ended by this long after its pulse, even at 19200 baud.
const BURST_OVER: Span = Span::from_millis(680);
/// Between reads of a burst whose end cannot be foreseen.
const SHORT_REST: Span = Span::from_millis(25);
const FACTORY_PULSE_WIDTH: Span = Span::from_millis(200);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub stray_edges: u64,
    pub damaged_sentences: u64,
    pub disputes: u64,
    /// Steps of the pulse that were served, though far outside its usual scatter.
    pub pulse_steps: u64,
}

pub struct Engine {
    rules: Rules,
    line: Line,
    pulses: Pulses,
    pulses_open: bool,
    judge: Judge,
    seconds: Seconds,
    /// The latest start of a second that a pulse or a burst has shown.
    last_mark: Option<Elapsed>,
    last_event: Elapsed,
    /// Why an edge since the latest verdict was not used.
    unused_edge: Option<Reason>,
    last_stall: Option<Elapsed>,
    uncorrected: Option<Uncorrected>,
    first_offset: Option<Span>,
    rolled_over: bool,
    in_holdover: bool,
}

impl Engine {
    pub fn new(rules: Rules, now: Elapsed) -> Self {
        Self {
            line: Line::new(&rules),
            judge: Judge::new(&rules, now),
            rules,
            pulses: Pulses::default(),
            pulses_open: false,
            seconds: Seconds::new(now),
            last_mark: None,
            last_event: now,
            unused_edge: None,
            last_stall: None,
            uncorrected: None,
            first_offset: None,
            rolled_over: false,
            in_holdover: false,
        }
    }

    /// `now` is the host's clocks as read just after the event.
    pub fn handle(&mut self, now: HostTime, event: Event<'_>, out: &mut impl FnMut(Output<'_>)) {
        // The event that ends the stall follows at once, and accounts for its seconds.
        if matches!(event, Event::HostStalled) {
            self.last_stall = Some(now.elapsed);
            return;
        }
        self.last_event = now.elapsed;
        // An edge accounts for the seconds before it itself, since it may belong to one of them.
        if !matches!(event, Event::Edge { .. }) {
            self.judge_from_bursts(now, out);
            self.explain_seconds_before(now.elapsed, out);
        }
        let position_error = self.line.position.error;
        match event {
            Event::PortOpened { baud } => self.line.reset(Some(baud)),
            Event::PortLost => self.line.reset(None),
            Event::Bytes { data, quiet } => self.receive(data, quiet, now, out),
            Event::Sent(body) => self.line.alignment.sent(body, now.elapsed),
            Event::PulsesOpened | Event::PulsesLost => {
                self.pulses_open = event == Event::PulsesOpened;
                self.pulses.reset(now);
            }
            Event::Edge { edge, stamp } => self.edge(edge, stamp, now, out),
            Event::Tick | Event::HostStalled => {}
            Event::Reloaded(reload) => self.reload(reload, now.elapsed),
            Event::LeapTable(table) => self.line.leap_table = Some(table.clone()),
            Event::Witness { server, answer } => {
                self.judge.timeline.hold_answer(server, answer, now.elapsed)
            }
            Event::HostSynchronised(is) => self.judge.timeline.host_synchronised = is,
            Event::StoredPosition(stored) => {
                self.line.position.store(stored);
                self.line.position.compare();
            }
            Event::PositionError(error) => self.line.position.error = error,
        }
        if self.line.position.error != position_error {
            out(Output::PositionError(self.line.position.error));
        }
        // Only a look at the port shows that the sawtooth value has not come.
        let has_looked = matches!(event, Event::Bytes { .. } | Event::Tick);
        let overdue = self
            .uncorrected
            .take_if(|waiting| has_looked && now.elapsed >= waiting.due());
        if let Some(sample) = overdue.and_then(|waiting| waiting.correct(None, now)) {
            out(Output::Pulse(sample));
        }
    }

    /// When to send `Event::Tick` if nothing else has happened.
    pub fn deadline(&self) -> Elapsed {
        let others = [
            self.next_burst_mark(),
            self.uncorrected.as_ref().map(Uncorrected::due),
            // A pulse may come meanwhile, whose sample must leave even if no burst follows.
            self.rules.sawtooth.then_some(self.last_event + HALF_SECOND),
        ];
        others
            .into_iter()
            .flatten()
            .fold(self.seconds.overdue_at(), Elapsed::min)
    }

    /// After a read: how long the port may be left alone, so that a burst takes two reads and not
    /// sixty. The next burst's first byte is still seen as it comes, and this one's end well
    /// before the pulse.
    pub fn rest_until(&self, now: Elapsed) -> Elapsed {
        if let Some(waiting) = &self.uncorrected {
            return waiting.due();
        }
        // A mark that came after the burst began, as a pulse's end does, is not the burst's own.
        let began = self.line.burst_began();
        match self
            .last_mark
            .map(|mark| began.map_or(mark, |began| mark.min(began)) + BURST_OVER)
        {
            Some(over) if now < over => over.max(now + SHORT_REST),
            _ if self.line.has_whole_burst() => now,
            _ => now + SHORT_REST,
        }
    }

    /// The alignment that the receiver has acknowledged since it last restarted.
    pub fn alignment(&self) -> Option<Alignment> {
        self.line.alignment.acknowledged()
    }

    /// The rules for an engine that takes over now: they have the date last served, and declare
    /// what the receiver has acknowledged or answered.
    pub fn rules_to_resume(&self) -> Rules {
        let (model, basis) = self.line.identity.conclusion();
        Rules {
            declared_alignment: self.alignment().or(self.rules.declared_alignment),
            model: (basis >= Basis::Version && model.is_known).then_some(model),
            ..self.rules.clone()
        }
    }

    /// What an engine that takes over now must be told of the inputs and the other clocks.
    pub fn events_to_resume(&self, now: Elapsed) -> impl Iterator<Item = Event<'_>> {
        let position_error = self.line.position.error;
        let inputs = [
            self.line.baud.map(|baud| Event::PortOpened { baud }),
            self.pulses_open.then_some(Event::PulsesOpened),
            self.line.leap_table.as_ref().map(Event::LeapTable),
            (position_error != Span::ZERO).then_some(Event::PositionError(position_error)),
        ];
        let timeline = &self.judge.timeline;
        let host = self.heeds_host_synchronisation() && timeline.host_synchronised;
        let answers = timeline
            .answers_at(now, &self.rules)
            .map(|(server, answer)| Event::Witness { server, answer });
        (inputs.into_iter().flatten())
            .chain(answers)
            .chain(host.then_some(Event::HostSynchronised(true)))
    }

    pub fn identity(&self) -> Identity {
        self.line.identity
    }

    pub fn counters(&self) -> Counters {
        Counters {
            stray_edges: self.pulses.strays,
            damaged_sentences: self.line.damaged_sentences,
            disputes: self.judge.timeline.disputes,
            pulse_steps: self.judge.timeline.pulse_steps,
        }
    }

    pub fn timeline_state(&self, now: Elapsed) -> TimelineState {
        self.judge.timeline.timeline_state(now)
    }

    /// Whether a dispute, a veto or a refused leap count calls for fresh answers.
    pub fn wants_witnesses(&self) -> bool {
        self.judge.timeline.wants_witnesses
    }

    /// Whether `Event::HostSynchronised` could still change a verdict.
    pub fn heeds_host_synchronisation(&self) -> bool {
        self.judge.timeline.heeds_host(&self.rules)
    }

    fn receive(
        &mut self,
        data: &[u8],
        quiet: Span,
        now: HostTime,
        out: &mut impl FnMut(Output<'_>),
    ) {
        let model = self.line.identity.model();
        self.line
            .receive((data, quiet), now, &self.rules, |body, sentence| {
                match sentence {
                    Sentence::Tps1(tps1) if tps1.is_starting() => self.judge.receiver_restarted(),
                    Sentence::Tps2(tps2) => {
                        if let Some(sample) = self
                            .uncorrected
                            .take()
                            .and_then(|waiting| waiting.correct(model.sawtooth_ns(tps2), now))
                        {
                            out(Output::Pulse(sample));
                        }
                    }
                    _ => {}
                }
                out(Output::Sentence { body, sentence });
            });
        if let Some(reading) = self.line.readings().next()
            && let Some(claim) = reading.informed
        {
            let next_pulse = reading.began.elapsed - NOMINAL_DELAY + Span::SECOND;
            self.judge.timeline.hear(claim, next_pulse, &self.rules);
        }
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
            anchor: self.judge.timeline.phase(now.elapsed),
        };
        match self.pulses.observe((edge, stamp), now, hints, &self.rules) {
            Ok(Some(at)) => {
                let (system, kind) = (stamp, MarkKind::Pulse(edge));
                if self.conclude(Mark { at, system, kind }, now, out) {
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
            .map(|reading| reading.began.elapsed - NOMINAL_DELAY + Span::SECOND);
        marks.filter(|&mark| Some(mark) > self.last_mark).min()
    }

    fn judge_from_bursts(&mut self, now: HostTime, out: &mut impl FnMut(Output<'_>)) {
        while let Some(at) = self.next_burst_mark().filter(|&mark| mark <= now.elapsed) {
            self.last_mark = Some(at);
            if now.elapsed - at < HALF_SECOND {
                let (system, kind) = (now.back(now.elapsed - at).system, MarkKind::Burst { now });
                self.conclude(Mark { at, system, kind }, now, out);
            }
        }
    }

    /// Gives a marked second its verdict, and says whether it was served.
    fn conclude(&mut self, mark: Mark, now: HostTime, out: &mut impl FnMut(Output<'_>)) -> bool {
        self.explain_seconds_before(mark.at, out);
        if let Some(at) = self.seconds.take_passed_over(mark.at) {
            self.explain(at, out);
        }
        self.last_mark = Some(mark.at);
        if !self.seconds.enter(mark.at) {
            return false;
        }
        let judged = self
            .judge
            .second(mark, &self.line, &self.pulses, &self.rules);
        let mut at = mark.at;
        if let Ok(accepted) = &judged {
            self.serve(accepted, mark, now, out);
            at = accepted.at;
        }
        let outcome = judged.map(|accepted| accepted.served);
        self.announce(Verdict { at, outcome }, out);
        outcome.is_ok()
    }

    fn serve(
        &mut self,
        accepted: &Accepted,
        mark: Mark,
        now: HostTime,
        out: &mut impl FnMut(Output<'_>),
    ) {
        if let MarkKind::Pulse(_) = mark.kind {
            let sample = samples::pulse(accepted.served.second, mark.system, &self.rules);
            if self.rules.sawtooth {
                self.uncorrected = Some(Uncorrected { sample, since: now });
            } else {
                out(Output::Pulse(sample));
            }
            self.first_offset.get_or_insert(sample.offset());
        }
        if let Some(sample) = samples::coarse(accepted, now) {
            out(Output::Coarse(sample));
            self.first_offset.get_or_insert(sample.offset());
        }
        self.rules.dates.last_served = Some(accepted.served.second.unix);
        self.rolled_over = accepted.rolled_over;
    }

    fn explain_seconds_before(&mut self, now: Elapsed, out: &mut impl FnMut(Output<'_>)) {
        while let Some(at) = self.seconds.take_overdue(now) {
            self.explain(at, out);
        }
    }

    fn explain(&mut self, at: Elapsed, out: &mut impl FnMut(Output<'_>)) {
        let outcome = Err(self.why_unmarked(at));
        self.announce(Verdict { at, outcome }, out);
    }

    fn announce(&mut self, verdict: Verdict, out: &mut impl FnMut(Output<'_>)) {
        let Verdict { at, outcome } = verdict;
        let outcome = outcome.map_err(|symptom| self.cause(symptom, at));
        out(Output::Verdict(Verdict { at, outcome }));
        self.unused_edge = None;
        self.in_holdover = verdict.outcome.is_ok_and(|served| served.holdover);
    }

    fn why_unmarked(&self, at: Elapsed) -> Reason {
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
}
