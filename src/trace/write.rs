//! Turns events into trace lines.

use super::blank::Blanker;
use super::{MAGIC, VERSION};
use crate::engine::{Engine, Event, Output, Rules, Sample};
use crate::time::{HostTime, LeapFlag, Span, Stamp};
use std::fmt::Write;

/// Describes each second in one line, as `replay` prints it and as a trace notes it.
#[derive(Default)]
pub struct Outcomes {
    pulse: Option<Sample>,
    last_served: Option<i64>,
}

impl Outcomes {
    pub fn describe(&mut self, output: Output<'_>) -> Option<String> {
        match output {
            // A sample that waited for its sawtooth value comes after its verdict.
            Output::Pulse(sample)
                if self.last_served.take() == Some(sample.truth.0.round_seconds().0) =>
            {
                return Some(format!("corrected offset {}", sample.offset()));
            }
            Output::Pulse(sample) => self.pulse = Some(sample),
            Output::Verdict(verdict) => {
                let pulse = self.pulse.take();
                let served = match verdict.outcome {
                    Ok(served) => served,
                    Err(reason) => return Some(format!("withheld {}", reason.name())),
                };
                self.last_served = pulse.is_none().then_some(served.second.unix);
                let offset =
                    pulse.map_or(String::new(), |pulse| format!(" offset {}", pulse.offset()));
                let leap = match served.second.flag() {
                    LeapFlag::None => "",
                    LeapFlag::Insert => " leap insert",
                    LeapFlag::Delete => " leap delete",
                };
                let holdover = if served.holdover { " holdover" } else { "" };
                let label = served.second.label();
                return Some(format!("served {label}Z{offset}{leap}{holdover}"));
            }
            Output::Coarse(_) | Output::PositionError(_) | Output::Sentence { .. } => {}
        }
        None
    }
}

#[derive(Default)]
pub struct Writer {
    text: String,
    outcomes: Outcomes,
    /// Outcomes come before the event that caused them is written, and belong after it.
    notes: String,
    blanker: Option<Blanker>,
    position_error: Span,
    /// What the engine made of the event that is about to be written.
    new_position_error: Option<Span>,
}

impl Writer {
    pub fn new(blank_position: bool) -> Self {
        Self {
            blanker: blank_position.then(Blanker::default),
            ..Self::default()
        }
    }

    /// Begins the trace of an engine that has just started.
    pub fn header(&mut self, rules: &Rules, now: HostTime) {
        let rules = serde_json::to_string(rules).expect("the rules are plain data");
        let _ = writeln!(self.text, "{MAGIC} {VERSION}\nrules {rules}");
        self.event(now, Event::Tick);
    }

    /// Begins a trace that stands by itself, of an engine that may have run for a while.
    pub fn resume(&mut self, engine: &Engine, now: HostTime) {
        self.header(&engine.rules_to_resume(), now);
        for event in engine.events_to_resume(now.elapsed) {
            self.event(now, event);
        }
    }

    pub fn event(&mut self, now: HostTime, event: Event<'_>) {
        // Only the distance is recorded, ahead of the bytes that showed it, so that a blanked trace replays alike.
        if let Some(error) = self.new_position_error.take() {
            self.position_error = error;
            if matches!(event, Event::Bytes { .. }) {
                self.event(now, Event::PositionError(error));
            }
        }
        let what = match event {
            Event::PortOpened { baud } => {
                format!("port-opened {baud}")
            }
            Event::PortLost => "port-lost".into(),
            Event::Bytes { data, quiet } => {
                format!("bytes {} {}", Stamp(quiet), escape(&self.blank(data)))
            }
            Event::Sent(body) if self.blanker.is_some() && body.contains("SURVEY") => {
                "sent PERDAPI,SURVEY".into()
            }
            Event::Sent(body) => format!("sent {}", escape(body.as_bytes())),
            Event::PulsesOpened => "pulses-opened".into(),
            Event::PulsesLost => "pulses-lost".into(),
            Event::Edge { edge, stamp } => format!("{} {stamp}", edge.name()),
            Event::Tick => "tick".into(),
            Event::LeapTable(table) => {
                format!("leap-table {}", escape(table.to_string().as_bytes()))
            }
            Event::Witness { server, answer } => {
                let leap = if answer.leap_pending { "leap" } else { "none" };
                let (utc, bound) = (answer.utc, Stamp(answer.bound));
                format!("witness {server} {utc} {bound} {leap}")
            }
            Event::HostSynchronised(true) => "host-synchronised".into(),
            Event::HostSynchronised(false) => "host-unsynchronised".into(),
            Event::HostStalled => "host-stalled".into(),
            Event::Reloaded(reload) => {
                let json = serde_json::to_string(reload).expect("the rules are plain data");
                format!("reloaded {json}")
            }
            Event::StoredPosition(_) => format!("position-error {}", Stamp(self.position_error)),
            Event::PositionError(error) => {
                self.position_error = error;
                format!("position-error {}", Stamp(error))
            }
        };
        let (elapsed, steps) = (Stamp(now.elapsed.0), Stamp(now.steps));
        let _ = writeln!(self.text, "{elapsed} {} {steps} {what}", now.system);
        self.text.extend(self.notes.drain(..));
    }

    pub fn output(&mut self, output: Output<'_>) {
        if let Output::PositionError(error) = output {
            self.new_position_error = Some(error);
        }
        if let Some(line) = self.outcomes.describe(output) {
            let _ = writeln!(self.notes, "# {line}");
        }
    }

    /// The lines written since the last call.
    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.text)
    }

    fn blank(&mut self, data: &[u8]) -> Vec<u8> {
        match &mut self.blanker {
            Some(blanker) => data.iter().map(|&byte| blanker.pass(byte)).collect(),
            None => data.into(),
        }
    }
}

/// Spaces are escaped too, so that an editor's trimming cannot change the bytes.
fn escape(bytes: &[u8]) -> String {
    bytes.escape_ascii().to_string().replace(' ', "\\x20")
}
