//! Without a daemon: runs the engine on the port and the pulse, with no output and no command.

use super::pulse::{self, PulseFacts};
use super::sys;
use super::watch::Watch;
use crate::base::leap_file;
use crate::base::stored::{LastServed, StateDir};
use crate::config::{PulsePath, Settings};
use crate::device::serial::{Port, Reader};
use crate::device::{PulseWiring, Pulses, clock, is_phc};
use crate::engine::{Engine, Event, Output, Reason};
use crate::esip::{BAUD_RATES, Framer};
use crate::receiver::StoredPosition;
use crate::report::{Explanation, Latest, PulseSource, Report};
use crate::time::Span;
use nix::fcntl::{Flock, FlockArg};
use nix::sys::termios::{SetArg, Termios, tcgetattr, tcsetattr};
use std::cmp::Reverse;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

const WAIT: Span = Span::from_millis(250);
/// Whenever it starts, this much holds the beginning of a burst.
const TIME_PER_SPEED: Span = Span::from_millis(1300);

/// The port as it was found. Its line settings are put back when this is dropped.
struct SavedLine {
    tty: File,
    as_found: Termios,
    discipline: libc::c_int,
}

impl SavedLine {
    /// A plain open, whose close leaves another holder's exclusive mode alone, as `Port`'s does not.
    fn take(device: &Path) -> io::Result<Self> {
        let tty = File::options()
            .read(true)
            .custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK)
            .open(device)?;
        let as_found = tcgetattr(&tty)?;
        if sys::is_exclusive(&tty)
            || Flock::lock(tty.try_clone()?, FlockArg::LockExclusiveNonblock).is_err()
        {
            return Err(ErrorKind::ResourceBusy.into());
        }
        Ok(Self {
            discipline: sys::line_discipline(&tty),
            tty,
            as_found,
        })
    }
}

impl Drop for SavedLine {
    fn drop(&mut self) {
        // These fail only if the port has gone.
        sys::set_line_discipline(&self.tty, self.discipline);
        let _ = tcsetattr(&self.tty, SetArg::TCSANOW, &self.as_found);
    }
}

pub fn listen(device: &Path, settings: &Settings) -> io::Result<(Watch, PulseFacts)> {
    let _saved = SavedLine::take(device)?;
    let mut reader =
        Reader::new(Port::open(device, settings.line.baud).map_err(|error| error.kind)?);
    let unattached = (settings.pulse.pps == Some(PulsePath::Dcd))
        .then(|| reader.port.attach_pps().err())
        .flatten();
    let earlier = pulse::kernel_sources();

    let mut watch = run_engine(&mut reader, settings.line.baud, settings)?;
    let reason = watch.report.reason.as_ref();
    let is_garbled = reason.and_then(Explanation::known) == Some(Reason::Garbled);
    if is_garbled && let Some(baud) = find_speed(&mut reader, settings.line.baud)? {
        watch = run_engine(&mut reader, baud, settings)?;
    }
    if let Some(pulse) = &mut watch.report.pulse {
        pulse.problem = unattached.or(pulse.problem.take());
    }
    // A source on DCD lasts only while the port is open.
    Ok((watch, pulse::inspect(settings, &earlier)))
}

fn find_speed(reader: &mut Reader, tried: u32) -> io::Result<Option<u32>> {
    // The factory's speed first, then the fast ones, which people choose.
    let mut speeds = Vec::from(BAUD_RATES);
    speeds.retain(|&baud| baud != tried);
    speeds.sort_by_key(|&baud| (baud != 38400, Reverse(baud)));
    for baud in speeds {
        reader.port.set_baud(baud)?;
        let (until, mut framer, mut is_valid) =
            (clock::elapsed() + TIME_PER_SPEED, Framer::default(), false);
        while !is_valid && clock::elapsed() < until {
            if let (_, Event::Bytes { data, .. }) = reader.next(until)? {
                framer.push(data, |frame| is_valid |= frame.is_ok());
            }
        }
        if is_valid {
            return Ok(Some(baud));
        }
    }
    Ok(None)
}

struct Listener {
    engine: Engine,
    latest: Latest,
    pulse: Option<PulseSource>,
}

fn run_engine(reader: &mut Reader, baud: u32, settings: &Settings) -> io::Result<Watch> {
    // Timestamping on a PHC's pin would have to be switched on.
    let is_pin = |pps: &PulsePath| matches!(pps, PulsePath::Device(path) if is_phc(path));
    let pps = settings.pulse.pps.as_ref().filter(|pps| !is_pin(pps));
    let listener = Mutex::new(Listener::new(settings, pps, baud));
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        if let Some(wiring) = pps.and(settings.pulse_wiring()) {
            scope.spawn(|| read_pulses(wiring, &listener, &done));
        }
        let watch = read_port(reader, baud, &listener);
        done.store(true, Relaxed);
        watch
    })
}

fn read_port(reader: &mut Reader, baud: u32, listener: &Mutex<Listener>) -> io::Result<Watch> {
    let mut watch = Watch::begin();
    loop {
        let deadline = lock(listener).engine.deadline();
        let (_, event) = reader.next(deadline.min(clock::elapsed() + WAIT))?;
        let mut listener = lock(listener);
        listener.handle(event);
        if watch.settles_on(listener.report(baud)) {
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
        let now = clock::elapsed();
        let mut listener = Self {
            engine: Engine::new(rules, now),
            latest: Latest::new(now),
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
        listener.handle(Event::PortOpened { baud });
        listener
    }

    fn handle(&mut self, event: Event<'_>) {
        let now = clock::now();
        self.engine.handle(now, event, &mut |output| match output {
            Output::Pulse(sample) => self.latest.pulse(sample, now.elapsed),
            Output::Verdict(verdict) => self.latest.verdict(verdict),
            Output::Sentence { sentence, .. } => self.latest.sentence(sentence, now.elapsed),
            Output::Coarse(_) | Output::PositionError(_) => {}
        });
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
        Report {
            warnings: self.engine.warnings().map(Explanation::from).collect(),
            port: crate::report::Port {
                baud: Some(baud),
                ..crate::report::Port::default()
            },
            pulse: self.pulse.clone(),
            ..self.latest.report(clock::elapsed())
        }
    }
}
