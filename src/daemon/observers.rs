//! Everything that follows the engine without taking part in a sample. It all sits behind the
//! core's lock, so no method here may block.

use super::change_log::ChangeLog;
use super::gpsd::Gpsd;
use super::history::History;
use super::ptp::Ptp;
use super::recorder::Recorder;
use super::relay_clients::RelayClients;
use super::setup::Setup;
use super::storage::Storage;
use super::systemd::Systemd;
use super::witness_list::Witness;
use crate::base::log::LoggedProblem;
use crate::base::stored::LastServed;
use crate::config::Settings;
use crate::device::memory;
use crate::engine::{Engine, Event, Output, Reason, Rules, Verdict};
use crate::report::Latest;
use crate::time::{HostTime, SECONDS_PER_DAY};
use crate::trace;
use std::sync::mpsc::SyncSender;

pub struct Observers {
    pub latest: Latest,
    pub setup: Setup,
    pub relay: RelayClients,
    pub ptp: Ptp,
    pub recorder: Option<Recorder>,
    /// Only while a client waits for a short trace.
    pub excerpt: Option<trace::Writer>,
    pub history: Option<History>,
    pub gpsd: Option<Gpsd>,
    /// The line's present speed, while the port is open.
    pub baud: Option<u32>,
    pub port_problem: LoggedProblem,
    pub pulse_problem: LoggedProblem,
    pub metrics_problem: LoggedProblem,
    pub restart_problem: LoggedProblem,
    /// In the order of the engine's places.
    pub witnesses: Vec<Witness>,
    /// It is offered every verdict.
    pub watcher: Option<SyncSender<Verdict>>,
    wanted_witnesses: bool,
    log: ChangeLog,
    pub storage: Storage,
    date_stored: Option<i64>,
    has_served: bool,
}

impl Observers {
    pub fn start(
        settings: &Settings,
        (rules, now): (&Rules, HostTime),
        storage: Storage,
        systemd: Systemd,
    ) -> Self {
        Self {
            recorder: None,
            excerpt: None,
            history: None,
            gpsd: None,
            latest: Latest::new(now.elapsed),
            setup: Setup::new(settings, storage.clone()),
            relay: RelayClients::default(),
            ptp: Ptp::default(),
            baud: None,
            port_problem: LoggedProblem::default(),
            pulse_problem: LoggedProblem::default(),
            metrics_problem: LoggedProblem::default(),
            restart_problem: LoggedProblem::default(),
            witnesses: settings.guards.witness.iter().map(Witness::new).collect(),
            watcher: None,
            wanted_witnesses: false,
            log: ChangeLog::new(systemd),
            storage,
            date_stored: rules.dates.last_served,
            has_served: false,
        }
    }

    pub fn output(&mut self, output: Output<'_>, now: HostTime) {
        match output {
            Output::Pulse(sample) => {
                self.latest.pulse(sample, now.elapsed);
                tracing::debug!(
                    "sample: system time {}, offset {} s",
                    sample.system,
                    sample.offset()
                );
            }
            Output::Coarse(_) | Output::PositionError(_) => {}
            Output::Verdict(verdict) => {
                self.ptp.verdict(verdict);
                self.latest.verdict(verdict);
                self.log.verdict(verdict);
                match verdict.outcome {
                    Ok(served) => self.served(served.second.unix),
                    Err(Reason::WrongPosition) => self.setup.look_for_correction(),
                    Err(_) => {}
                }
                if let Some(watcher) = &self.watcher {
                    let _ = watcher.try_send(verdict);
                }
            }
            Output::Sentence { body, sentence } => {
                self.latest.sentence(sentence, now.elapsed);
                self.setup.receiver.sentence(sentence, now.elapsed);
                self.ptp.sentence(body, sentence);
                self.relay.pass_on(body);
            }
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.writer.output(output);
        }
        if let Some(excerpt) = &mut self.excerpt {
            excerpt.output(output);
        }
        if let Some(gpsd) = &self.gpsd {
            gpsd.output(output, now);
        }
        if let Some(history) = &mut self.history {
            history.output(output, now, &self.latest);
        }
    }

    /// Called when the engine has handled the event.
    pub fn event(&mut self, event: Event<'_>, now: HostTime, engine: &Engine) {
        match event {
            Event::PortOpened { baud } => self.baud = Some(baud),
            Event::PortLost => {
                self.baud = None;
                // The relay's clients stay, and hear from the receiver again when it returns.
                self.relay.commands.clear();
            }
            _ => {}
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.event(now, event, engine);
        }
        if let Some(excerpt) = &mut self.excerpt {
            excerpt.event(now, event);
        }
        if let Some(gpsd) = &self.gpsd {
            gpsd.event(event, now);
        }
    }

    pub fn add_gpsd(&mut self, gpsd: Gpsd, now: HostTime) {
        if let Some(baud) = self.baud {
            gpsd.event(Event::PortOpened { baud }, now);
        }
        self.gpsd = Some(gpsd);
    }

    pub fn second_ended(&mut self, now: HostTime, engine: &Engine) {
        self.log.disputes(engine, now.elapsed);
        self.log.warnings(engine.warnings());
        self.storage.retry(now.elapsed);
        let wants = engine.wants_witnesses();
        if !std::mem::replace(&mut self.wanted_witnesses, wants) && wants {
            self.witnesses.iter().for_each(Witness::wake);
        }
    }

    fn served(&mut self, unix: i64) {
        if self
            .date_stored
            .is_none_or(|stored| stored.abs_diff(unix) >= SECONDS_PER_DAY.unsigned_abs())
        {
            self.date_stored = Some(unix);
            self.storage.store(LastServed { unix });
        }
        if !std::mem::replace(&mut self.has_served, true) {
            self.storage.worker.offer(memory::trim_heap);
        }
    }
}
