//! The model in real time: its sentences on one pty, and its pulses as lines of text on another.

mod clock;
mod pty;
mod remote;
mod schedule;
mod sinks;
mod speed;
pub mod terminal;

pub use remote::Running;

use super::units::{NANOS_PER_MILLI, NANOS_PER_SECOND};
use super::{Event, Options, Receiver, Truth, Wiring};
use crate::base::exit::{Code, Failure, Outcome};
use clock::Clock;
use nix::poll::{PollFd, PollFlags, ppoll};
use pty::Pty;
use schedule::{Action, Schedule};
use sinks::{LineFile, PulseSink};
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

/// A second is planned this early, since a cable delay can bring its pulse forward.
const LEAD_NS: i64 = 2 * NANOS_PER_MILLI;
/// Bounds the time to notice a new client, a step of the clock or a request to stop.
const LONGEST_SLEEP_NS: i64 = 50 * NANOS_PER_MILLI;
/// From 1970 to the end of 2099, where the GT-87's calendar ends.
const TRUE_SECONDS: Range<i64> = 0..4_102_444_800;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Edges {
    #[default]
    Assert,
    Clear,
    Both,
}

#[derive(Default)]
pub struct Config {
    pub receiver: Options,
    /// True time less the host's clock.
    pub offset_ns: i64,
    /// The true Unix second at start-up, reached by adding whole seconds to the offset.
    pub start: Option<i64>,
    /// Ignore later steps and slews of the host's clock.
    pub free_running: bool,
    pub link: Option<PathBuf>,
    pub pps_link: Option<PathBuf>,
    /// An existing file or device that takes the pulse lines in place of a pty.
    pub pps_out: Option<PathBuf>,
    pub edges: Edges,
    pub invert: bool,
    /// Stop after this many.
    pub seconds: Option<u64>,
    /// Events, each with the number of the second that it precedes, counted from 0.
    pub script: Vec<(u64, Event)>,
    pub truth_log: Option<PathBuf>,
    pub command_log: Option<PathBuf>,
    /// Setting it ends the run.
    pub stop: Arc<AtomicBool>,
}

pub struct Simulator {
    config: Config,
    receiver: Receiver,
    clock: Clock,
    /// What a correct driver reports, until a leap or a free run moves it.
    pub offset_ns: i64,
    schedule: Schedule,
    /// The instant on `clock` at which the next unplanned second truly begins.
    next_top: i64,
    seconds_planned: u64,
    port: Pty,
    pulses: PulseSink,
    pulses_plugged: bool,
    truth_log: Option<LineFile>,
    command_log: Option<LineFile>,
    sender: mpsc::Sender<Event>,
    events: mpsc::Receiver<Event>,
    noise: fastrand::Rng,
}

impl Simulator {
    /// Creates the ptys and links, which last until the simulator is dropped.
    pub fn open(config: Config) -> Outcome<Self> {
        let clock = Clock::new(config.free_running);
        let now = clock.now();
        let true_now = now.saturating_add(config.offset_ns);
        let second = config
            .start
            .unwrap_or(true_now.div_euclid(NANOS_PER_SECOND));
        if !TRUE_SECONDS.contains(&second) {
            let message = "true time must lie in 1970 to 2099; change the start or the offset";
            return Err(Failure::new(Code::Usage, message));
        }
        let into_second = true_now.rem_euclid(NANOS_PER_SECOND);
        let baud = config.receiver.baud;
        let create_log = |path: Option<PathBuf>| path.map(LineFile::create).transpose();
        let (sender, events) = mpsc::channel();
        let mut simulator = Self {
            receiver: Receiver::new(second + 1, config.receiver.clone()),
            clock,
            offset_ns: second * NANOS_PER_SECOND + into_second - now,
            schedule: Schedule::new(config.invert),
            next_top: now - into_second + NANOS_PER_SECOND,
            seconds_planned: 0,
            // The logs come first: whoever waits for a link may open them next.
            truth_log: create_log(config.truth_log.clone())?,
            command_log: create_log(config.command_log.clone())?,
            pulses: match &config.pps_out {
                Some(path) => PulseSink::File(LineFile::open_existing(path.clone())?),
                None => PulseSink::Pty(Pty::open(config.pps_link.clone(), baud)?),
            },
            pulses_plugged: true,
            port: Pty::open(config.link.clone(), baud)?,
            config,
            sender,
            events,
            noise: fastrand::Rng::with_seed(0),
        };
        simulator.follow_script()?;
        Ok(simulator)
    }

    pub fn device_path(&self) -> &Path {
        self.port.path()
    }

    pub fn pps_path(&self) -> &Path {
        self.pulses.path()
    }

    pub fn spawn(self) -> Running {
        Running {
            events: self.sender.clone(),
            stop: self.config.stop.clone(),
            thread: Some(thread::spawn(|| self.run())),
        }
    }

    /// Runs until it is stopped or its seconds are over.
    pub fn run(mut self) -> Outcome {
        let mut burst = Vec::new();
        while !self.config.stop.load(Ordering::Relaxed) {
            let now = self.clock.now();
            self.follow_jump(now);
            while let Some((instant, action)) = self.schedule.take_due(now) {
                self.perform(instant, action)?;
            }
            self.listen()?;
            if now >= self.next_top - LEAD_NS {
                if self.config.seconds == Some(self.seconds_planned) {
                    break;
                }
                self.plan_second(&mut burst)?;
            }
            self.sleep();
        }
        Ok(())
    }

    /// After a step of the clock or a long stall, goes to the present instead of catching up.
    fn follow_jump(&mut self, now: i64) {
        let seconds_late = (now - self.next_top).div_euclid(NANOS_PER_SECOND);
        if !(-2..=0).contains(&seconds_late) {
            self.receiver.skip(seconds_late + 1);
            self.next_top += (seconds_late + 1) * NANOS_PER_SECOND;
            self.schedule.clear();
        }
    }

    fn plan_second(&mut self, burst: &mut Vec<u8>) -> Outcome {
        self.follow_script()?;
        while let Ok(event) = self.events.try_recv() {
            if let Err(failure) = self.apply(event) {
                let _ = writeln!(io::stderr(), "gt87: event ignored: {failure}");
            }
        }
        let mut step = self.receiver.step(burst);
        step.truth.healthy &= self.port.is_plugged() && self.pulses_plugged;
        self.schedule.plan(self.next_top, step, burst);
        self.next_top += NANOS_PER_SECOND;
        self.seconds_planned += 1;
        Ok(())
    }

    fn follow_script(&mut self) -> Outcome {
        let is_due = |(second, _): &mut (u64, Event)| *second == self.seconds_planned;
        let due: Vec<_> = self.config.script.extract_if(.., is_due).collect();
        due.into_iter().try_for_each(|(_, event)| self.apply(event))
    }

    fn apply(&mut self, event: Event) -> Outcome {
        let Event::Wiring(wiring) = event else {
            let applied = self.receiver.apply(event);
            return applied.map_err(|message| Failure::new(Code::Usage, message));
        };
        let (faults, baud) = (&mut self.schedule.faults, self.receiver.baud());
        match wiring {
            // Before the first second there is no sentence to cut.
            Wiring::Unplug if self.seconds_planned == 0 => self.port.unplug(),
            Wiring::Unplug => faults.unplug = true,
            Wiring::Replug => {
                if std::mem::take(&mut faults.unplug) {
                    self.port.unplug();
                }
                self.port.plug(baud)?;
            }
            Wiring::UnplugPps | Wiring::ReplugPps => {
                self.pulses_plugged = wiring == Wiring::ReplugPps;
                match &mut self.pulses {
                    PulseSink::Pty(pty) if self.pulses_plugged => pty.plug(baud)?,
                    PulseSink::Pty(pty) => pty.unplug(),
                    PulseSink::File(_) => {}
                }
            }
            Wiring::DropPulses(count) => faults.pulses_to_drop = count,
            Wiring::StrayPulse { after_ns } => faults.strays_after_ns.push(after_ns),
            Wiring::DropBursts(count) => faults.bursts_to_drop = count,
            Wiring::DamageBursts(count) => faults.bursts_to_damage = count,
        }
        Ok(())
    }

    fn perform(&mut self, instant: i64, action: Action) -> Outcome {
        match action {
            Action::Second { truth, edge } => {
                let stamp = self.clock.realtime_at(instant);
                if let Some(log) = &mut self.truth_log {
                    log.write(&truth_line(truth, stamp, edge.is_some()))?;
                }
                if let Some(asserted) = edge {
                    self.send_edge(stamp, asserted)?;
                }
            }
            Action::Edge { asserted } => {
                self.send_edge(self.clock.realtime_at(instant), asserted)?;
            }
            Action::Bytes { piece, baud } => match self.port.client_speed() {
                Some(speed) if speed != baud => {
                    let count = (piece.len() * speed as usize).div_ceil(baud as usize);
                    let garbage = (0..count.min(256)).map(|_| self.noise.u8(0x80..));
                    self.port.send(&garbage.collect::<Vec<_>>());
                }
                _ => self.port.send(&piece),
            },
            Action::Unplug => self.port.unplug(),
        }
        Ok(())
    }

    fn send_edge(&mut self, stamp: i64, asserted: bool) -> Outcome {
        let name = match (self.config.edges, asserted) {
            _ if !self.pulses_plugged => return Ok(()),
            (Edges::Assert | Edges::Both, true) => "assert",
            (Edges::Clear | Edges::Both, false) => "clear",
            _ => return Ok(()),
        };
        let (seconds, nanos) = (stamp / NANOS_PER_SECOND, stamp % NANOS_PER_SECOND);
        self.pulses.write(&format!("{name} {seconds}.{nanos:09}\n"))
    }

    fn listen(&mut self) -> Outcome {
        let mut buffer = [0; 4096];
        let bytes = self.port.receive(&mut buffer);
        if !bytes.is_empty() && self.port.client_speed() == Some(self.receiver.baud()) {
            self.receiver.receive(bytes);
        }
        for command in self.receiver.take_commands() {
            if let Some(log) = &mut self.command_log {
                log.write(&(command + "\n"))?;
            }
        }
        if let PulseSink::Pty(pty) = &mut self.pulses {
            pty.attend()?;
        }
        self.port.attend()
    }

    /// Waits for the next deadline, or for a command.
    fn sleep(&self) {
        let next_plan = self.next_top - LEAD_NS;
        let deadline = next_plan.min(self.schedule.next_instant().unwrap_or(next_plan));
        let nanos = (deadline - self.clock.now()).clamp(0, LONGEST_SLEEP_NS);
        let timeout = Duration::from_nanos(nanos.unsigned_abs());
        let waitable = self.port.waitable();
        let mut input = waitable.map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        // However it ends, the caller looks at everything again.
        let _ = ppoll(input.as_mut_slice(), Some(timeout.into()), None);
    }
}

fn truth_line(truth: Truth, host_ns: i64, pulse: bool) -> String {
    let line = serde_json::json!({
        "unix": truth.unix,
        "inserted": truth.inserted,
        "host_ns": host_ns,
        "pulse": pulse,
        "locked": truth.locked,
        "healthy": truth.healthy,
        "leap": truth.leap_today.map_or(0, |sign| sign.seconds()),
        "gps_utc": truth.gps_utc,
    });
    format!("{line}\n")
}
