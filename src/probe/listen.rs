//! Without a daemon: runs the engine on the port and the pulse, with no output and no setting.

use super::line::{BorrowedLine, find_speed, speeds_from};
use super::pulse::{self, PulseFacts};
use super::watch::Watch;
use crate::base::leap_file;
use crate::base::stored::{LastServed, StateDir};
use crate::config::{PulsePath, Settings};
use crate::device::serial::Reader;
use crate::device::{PulseWiring, Pulses, clock, is_phc};
use crate::engine::{Engine, Event, Output, Reason};
use crate::esip::Command;
use crate::receiver::{Advisor, Observed, SetupReport, StoredPosition, Wanted};
use crate::report::{Explanation, Latest, PulseSource, Report};
use crate::time::Span;
use crate::trace::{EXCERPT, Writer};
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

const WAIT: Span = Span::from_millis(250);

/// For a bug report it listens for longer, and asks the receiver's name. The text is the trace.
pub fn listen(
    device: &Path,
    settings: &Settings,
    for_report: bool,
) -> io::Result<(Watch, PulseFacts, String)> {
    let mut line = BorrowedLine::open(device, settings.line.baud)?;
    let reader = &mut line.reader;
    let unattached = (settings.pulse.pps == Some(PulsePath::Dcd))
        .then(|| reader.port.attach_pps().err())
        .flatten();
    let earlier = pulse::kernel_sources();

    let (mut watch, mut trace) = run_engine(reader, settings.line.baud, settings, for_report)?;
    let reason = watch.report.reason.as_ref();
    let is_garbled = reason.and_then(Explanation::known) == Some(Reason::Garbled);
    let other_speeds = &speeds_from(settings.line.baud)[1..];
    if is_garbled && let Some((baud, _)) = find_speed(reader, other_speeds, &|| false)? {
        (watch, trace) = run_engine(reader, baud, settings, for_report)?;
    }
    if let Some(pulse) = &mut watch.report.pulse {
        pulse.problem = unattached.or(pulse.problem.take());
    }
    // A source on DCD lasts only while the port is open.
    Ok((watch, pulse::inspect(settings, &earlier), trace))
}

struct Listener {
    engine: Engine,
    latest: Latest,
    seen: Observed,
    trace: Writer,
    wanted: Wanted,
    read_only: bool,
    pulse: Option<PulseSource>,
}

fn run_engine(
    reader: &mut Reader,
    baud: u32,
    settings: &Settings,
    for_report: bool,
) -> io::Result<(Watch, String)> {
    // Timestamping on a PHC's pin would have to be switched on.
    let is_pin = |pps: &PulsePath| matches!(pps, PulsePath::Device(path) if is_phc(path));
    let pps = settings.pulse.pps.as_ref().filter(|pps| !is_pin(pps));
    let listener = Mutex::new(Listener::new(settings, pps, baud));
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        if let Some(wiring) = pps.and(settings.pulse_wiring()) {
            scope.spawn(|| read_pulses(wiring, &listener, &done));
        }
        let watch = read_port(reader, baud, &listener, for_report);
        done.store(true, Relaxed);
        Ok((watch?, lock(&listener).trace.take()))
    })
}

fn read_port(
    reader: &mut Reader,
    baud: u32,
    listener: &Mutex<Listener>,
    for_report: bool,
) -> io::Result<Watch> {
    let mut watch = Watch::begin();
    let least = if for_report { EXCERPT } else { Span::ZERO };
    let mut question = Command::Version.body().ok().filter(|_| for_report);
    loop {
        let deadline = lock(listener).engine.deadline();
        let (_, event) = reader.next(deadline.min(clock::elapsed() + WAIT))?;
        let mut listener = lock(listener);
        listener.handle(event);
        let may_ask = !listener.read_only && listener.seen.time.is_some();
        if let Some(body) = question.take_if(|_| may_ask) {
            listener.handle(Event::Sent(&body));
            reader.port.send(&body)?;
        }
        if watch.settles_on(listener.report(baud))
            && watch.ended.elapsed - watch.began.elapsed >= least
        {
            return Ok(watch);
        }
    }
}

fn read_pulses(mut wiring: PulseWiring, listener: &Mutex<Listener>, done: &AtomicBool) {
    // Asked for an edge, the source would change the device's parameters. The engine still chooses.
    wiring.edge = None;
    let read = || -> Result<(), String> {
        let mut pulses = Pulses::open(&wiring)?;
        lock(listener).pulse_source_is(None);
        let mut pass_on = |edge, stamp| lock(listener).handle(Event::Edge { edge, stamp });
        while !done.load(Relaxed) {
            let waited = pulses.source.wait(WAIT.as_wait(), &mut pass_on);
            waited.map_err(|error| format!("lost {}: {error}. Check its cable", wiring.path))?;
        }
        Ok(())
    };
    // udev needs a moment to give a new source on DCD its permissions.
    while !done.load(Relaxed)
        && let Err(problem) = read()
    {
        lock(listener).pulse_source_is(Some(problem));
        std::thread::sleep(WAIT.as_wait());
    }
}

fn lock(listener: &Mutex<Listener>) -> MutexGuard<'_, Listener> {
    listener.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Listener {
    fn new(settings: &Settings, pps: Option<&PulsePath>, baud: u32) -> Self {
        let state = StateDir(settings.location.state_dir());
        let stored = state.load::<LastServed>();
        let mut rules = settings.rules(stored.ok().flatten().map(|stored| stored.unix));
        rules.has_pulses = pps.is_some();
        // They are asked afterwards, and judged by themselves.
        (rules.witnesses, rules.require_witness) = (0, false);
        let mut trace = Writer::new(true);
        trace.header(&rules, clock::now());
        let now = clock::elapsed();
        let mut listener = Self {
            trace,
            engine: Engine::new(rules, now),
            latest: Latest::new(now),
            seen: Observed::default(),
            wanted: settings.receiver.wanted(baud),
            read_only: settings.receiver.read_only,
            pulse: pps.map(|pps| PulseSource {
                source: pps.to_string(),
                problem: None,
            }),
        };
        if let Ok(table) = leap_file::read_whole(&settings.guards.leap_file) {
            listener.handle(Event::LeapTable(&table));
        }
        if let Ok(Some(StoredPosition { position, .. })) = state.load() {
            listener.handle(Event::StoredPosition(Some(position)));
        }
        listener.seen.identity.setting = settings.line.model;
        listener.handle(Event::PortOpened { baud });
        listener
    }

    fn handle(&mut self, event: Event<'_>) {
        let now = clock::now();
        self.engine.handle(now, event, &mut |output| {
            self.trace.output(output);
            match output {
                Output::Pulse(sample) => self.latest.pulse(sample, now.elapsed),
                Output::Verdict(verdict) => self.latest.verdict(verdict),
                Output::Sentence { sentence, .. } => {
                    self.latest.sentence(sentence, now.elapsed);
                    self.seen.sentence(sentence, now.elapsed);
                }
                Output::Coarse(_) | Output::PositionError(_) => {}
            }
        });
        self.trace.event(now, event);
        self.latest.identity = self.engine.identity();
    }

    fn pulse_source_is(&mut self, problem: Option<String>) {
        self.handle(match problem {
            Some(_) => Event::PulsesLost,
            None => Event::PulsesOpened,
        });
        if let Some(pulse) = &mut self.pulse {
            pulse.problem = problem;
        }
    }

    fn report(&self, baud: u32) -> Report {
        let mut advisor = Advisor::default();
        advisor.poll(
            self.wanted,
            self.read_only,
            &self.seen,
            clock::elapsed(),
            &mut Vec::new(),
        );
        let cautions = advisor.cautions().iter().cloned().map(Explanation::from);
        Report {
            warnings: self
                .engine
                .warnings()
                .map(Explanation::from)
                .chain(cautions)
                .collect(),
            port: crate::report::Port {
                baud: Some(baud),
                ..crate::report::Port::default()
            },
            pulse: self.pulse.clone(),
            setup: SetupReport {
                model: self.seen.version.as_ref().map(|it| it.model.clone()),
                firmware: self.seen.version.as_ref().map(|it| it.version.clone()),
                ..SetupReport::default()
            },
            ..self.latest.report(clock::elapsed())
        }
    }
}
