//! The engine and everything that listens to it, behind one lock.

use super::LoggedProblem;
use super::chores::Chores;
use super::journal::Journal;
use super::ptp::Ptp;
use super::recorder::Recorder;
use super::relay::Relay;
use super::setup::{Line, Setup, Step};
use super::witnesses::Askers;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::stored::LastServed;
use crate::config::Settings;
use crate::device::{clock, synchronised};
use crate::engine::{Engine, Event, Output, Sample, Verdict};
use crate::output::Sink;
use crate::output::shm::{COARSE_PRECISION, PULSE_PRECISION, Shm};
use crate::output::sock::Sock;
use crate::report::Latest;
use crate::report::OutputHealth;
use crate::time::{Elapsed, HostTime};
use std::sync::mpsc::SyncSender;

/// Sinks are looked after this often while they work, and every second while they do not.
const SECONDS_BETWEEN_UPKEEP: u64 = 16;

pub struct Consumer {
    sink: Box<dyn Sink>,
    takes_pulses: bool,
    pub health: OutputHealth,
}

pub struct Core {
    pub engine: Engine,
    pub consumers: Vec<Consumer>,
    pub view: Latest,
    pub setup: Setup,
    pub relay: Relay,
    pub ptp: Ptp,
    /// The line's present speed, while the port is open.
    pub baud: Option<u32>,
    pub port_problem: LoggedProblem,
    pub pulse_problem: LoggedProblem,
    /// Why each of the settings' witnesses gave no usable answer to its latest query, with the remedy.
    pub witness_problems: Vec<Option<String>>,
    pub askers: Askers,
    /// What the engine was last told.
    host_synchronised: bool,
    journal: Journal,
    recorder: Option<Recorder>,
    watcher: Option<SyncSender<Verdict>>,
    seconds: u64,
    stopped: bool,
}

impl Core {
    pub fn new(
        settings: &Settings,
        chores: &Chores,
        watcher: Option<SyncSender<Verdict>>,
    ) -> Outcome<Self> {
        let now = clock::now();
        let last_served = chores.load::<LastServed>().map(|stored| stored.unix);
        let rules = settings.rules(last_served);
        Ok(Self {
            recorder: Recorder::start(&settings.reporting, &rules, now, chores)?,
            engine: Engine::new(rules, now.elapsed),
            consumers: consumers(settings)?,
            view: Latest::new(now.elapsed),
            setup: Setup::new(settings, chores.clone()),
            relay: Relay::default(),
            ptp: Ptp::start(settings)?,
            baud: None,
            port_problem: LoggedProblem::default(),
            pulse_problem: LoggedProblem::default(),
            witness_problems: vec![None; settings.guards.witness.len()],
            askers: Askers::default(),
            host_synchronised: false,
            journal: Journal::new(last_served, chores.clone()),
            watcher,
            seconds: 0,
            stopped: false,
        })
    }

    /// Samples leave first; whatever only reports on them comes after.
    pub fn handle(&mut self, now: HostTime, event: Event<'_>) {
        if self.stopped {
            return;
        }
        let seconds_before = self.seconds;
        self.engine.handle(now, event, &mut |output| {
            match output {
                Output::Pulse(sample) => {
                    deliver(&mut self.consumers, true, sample);
                    self.view.pulse(sample, now.elapsed);
                    self.journal.pulse(sample);
                }
                Output::Coarse(sample) => deliver(&mut self.consumers, false, sample),
                Output::Verdict(verdict) => {
                    self.seconds += 1;
                    self.ptp.verdict(verdict);
                    self.view.verdict(verdict);
                    self.journal.verdict(verdict);
                    let _ = self
                        .watcher
                        .as_ref()
                        .map(|watcher| watcher.try_send(verdict));
                }
                Output::Sentence { body, sentence } => {
                    self.view.sentence(sentence, now.elapsed);
                    self.setup.sentence(sentence, now.elapsed);
                    self.ptp.sentence(body, sentence);
                    self.relay.pass_on(body);
                }
            }
            if let Some(recorder) = &mut self.recorder {
                recorder.output(output);
            }
        });
        if let Some(recorder) = &mut self.recorder {
            recorder.event(now, event, &self.engine);
        }
        self.askers.set_urgent(self.engine.wants_witnesses());
        if self.seconds != seconds_before {
            self.journal.disputes(&self.engine, now.elapsed);
            self.journal.warnings(self.engine.warnings());
            self.look_after_sinks();
            self.look_at_host(now);
        }
    }

    /// Locking takes several verdicts, so the engine knows before its first sample.
    fn look_at_host(&mut self, now: HostTime) {
        if self.engine.heeds_host_synchronisation()
            && synchronised::is_synchronised() != self.host_synchronised
        {
            self.host_synchronised = !self.host_synchronised;
            self.handle(now, Event::HostSynchronised(self.host_synchronised));
        }
    }

    /// What to do to the port, after a read of so many bytes.
    pub fn next_steps(&mut self, now: Elapsed, baud: u32, bytes: usize) -> Vec<Step> {
        let line = Line {
            now,
            baud,
            bytes,
            alignment: self.engine.alignment(),
        };
        self.setup.next_steps(line, self.relay.take_commands())
    }

    fn look_after_sinks(&mut self) {
        let due = self.seconds % SECONDS_BETWEEN_UPKEEP == 1;
        for consumer in self
            .consumers
            .iter_mut()
            .filter(|consumer| due || consumer.health.problem.is_some())
        {
            if let Some(result) = consumer.sink.maintain() {
                consumer.health.observe(result);
            }
        }
    }

    /// No event is handled after this. The caller stops the PTP outputs, since that can block.
    pub fn stop(&mut self) -> Ptp {
        self.stopped = true;
        std::mem::take(&mut self.ptp)
    }
}

fn deliver(consumers: &mut [Consumer], is_pulse: bool, sample: Sample) {
    for consumer in consumers
        .iter_mut()
        .filter(|consumer| consumer.takes_pulses == is_pulse)
    {
        consumer.health.count(consumer.sink.send(sample));
    }
}

fn consumers(settings: &Settings) -> Outcome<Vec<Consumer>> {
    let outputs = &settings.outputs;
    let mut consumers = Vec::new();
    for path in &outputs.sock {
        let sock = Sock::new(path)
            .map_err(|error| Failure::new(Code::OsErr, format!("cannot make a socket: {error}")))?;
        consumers.push(Consumer {
            sink: Box::new(sock),
            takes_pulses: true,
            health: OutputHealth::new("sock", path.display()),
        });
    }
    for (kind, unit, takes_pulses) in [
        ("shm", outputs.shm, true),
        ("shm-serial", outputs.shm_serial, false),
    ] {
        let precision = if takes_pulses {
            PULSE_PRECISION
        } else {
            COARSE_PRECISION
        };
        consumers.extend(unit.map(|unit| Consumer {
            sink: Box::new(Shm::new(unit, outputs.shm_mode, precision)),
            takes_pulses,
            health: OutputHealth::new(kind, unit),
        }));
    }
    Ok(consumers)
}
