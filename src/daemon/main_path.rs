//! From the pulse and the serial port to a sample.
//!
//! `read_pulses` and `read_port` each run on a thread, and hand what they read to `Core::handle`.
//! That asks the engine, sends its samples, and only then tells those who keep records.

use super::observers::Observers;
use super::port_guard::PortGuard;
use super::systemd::Systemd;
use crate::config::{PulsePath, Settings};
use crate::device::serial::{Port, Reader};
use crate::device::{Pulses, clock, synchronised};
use crate::engine::{Engine, Event, Output};
use crate::output::Consumers;
use crate::receiver::{Line, Step};
use crate::time::{Elapsed, HostTime, Span};
use std::convert::Infallible;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Just over a second, so that a healthy source never times out and a removed one is soon noticed.
const PULSE_WAIT: Duration = Duration::from_millis(1100);
const TIMEOUTS_BEFORE_COMPLAINT: u32 = 4;
/// A thread that runs this much later than it asked to was held up by the host.
const STALL: Span = Span::from_millis(100);

/// What the threads share.
pub struct Shared {
    /// For what only a restart changes. The settings in effect are the core's.
    pub at_start: Settings,
    pub core: Mutex<Core>,
}

impl Shared {
    /// The pulse waits for this lock: nothing that can block may be done while holding it.
    pub fn core(&self) -> MutexGuard<'_, Core> {
        self.core.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn settings(&self) -> Arc<Settings> {
        Arc::clone(&self.core().settings)
    }
}

/// Returns why the source is gone.
pub fn read_pulses(shared: &Shared, pulses: &mut Pulses) -> String {
    let (mut timeouts, mut mode_problem) = (0u32, None);
    loop {
        let mut is_serving = false;
        // For a kernel source, `wait` is the PPS_FETCH ioctl.
        let waited = pulses.source.wait(PULSE_WAIT, &mut |edge, stamp| {
            let mut core = shared.core();
            core.handle(clock::now(), Event::Edge { edge, stamp });
            is_serving = core.observers.latest.is_serving();
            if is_serving || mode_problem.is_none() {
                core.observers.pulse_problem.clear();
            }
        });
        mode_problem = (!is_serving).then(|| pulses.restore_mode().err()).flatten();
        if let Some(problem) = mode_problem.clone() {
            shared.core().observers.pulse_problem.report(problem);
        }
        match waited {
            Ok(true) => timeouts = 0,
            Ok(false) if pulses.is_still_there() => {
                timeouts = timeouts.saturating_add(1);
                let why = pulses.source.explain_silence();
                if timeouts >= TIMEOUTS_BEFORE_COMPLAINT && mode_problem.is_none() {
                    let problem = format!("{}: {why}", pulses.node.display());
                    shared.core().observers.pulse_problem.report(problem);
                }
            }
            Ok(false) => return "it was removed or replaced".into(),
            Err(error) => return error.to_string(),
        }
    }
}

/// Also keeps time for the engine when nothing else happens. Returns when the port is gone.
pub fn read_port(
    shared: &Shared,
    (device, port): (&Path, Port),
    baud: &mut u32,
    systemd: &mut Systemd,
) -> io::Result<Infallible> {
    let mut needs_dcd = shared.at_start.pulse.pps == Some(PulsePath::Dcd);
    let (mut reader, mut deadline) = (Reader::new(port), clock::elapsed());
    let mut guard = PortGuard::new(device, &reader.port, deadline);
    loop {
        if needs_dcd {
            let attached = guard.change(&mut reader.port, |port| port.attach_pps());
            needs_dcd = attached.is_err();
            shared.core().observers.port_problem.set(attached.err());
        }
        let (now, event) = reader.next(deadline)?;
        let bytes = match event {
            Event::Bytes { data, .. } => data.len(),
            _ => 0,
        };

        let mut core = shared.core();
        core.handle(now, event);
        let line = Line {
            now: now.elapsed,
            baud: *baud,
            bytes,
            alignment: core.engine.alignment(),
        };
        let from_clients = core.observers.relay.take_commands();
        let steps = core.observers.setup.next_steps(line, from_clients);
        if let Some(stored_position) = core.observers.setup.take_change() {
            core.handle(now, stored_position);
        }
        let rest_until = core.engine.rest_until(now.elapsed);
        deadline = core.engine.deadline();
        let rests = bytes > 0 || !steps.is_empty();
        // A command or a change of speed takes a time of its own.
        core.reader_due = (steps.is_empty()).then_some(if rests { rest_until } else { deadline });
        let is_serving = core.observers.latest.is_serving();
        drop(core);

        guard.check(&reader.port, now.elapsed, is_serving);
        for step in steps {
            match step {
                Step::Send(body) => {
                    tracing::debug!("sending {body}");
                    shared.core().handle(clock::now(), Event::Sent(&body));
                    reader.port.send(&body)?;
                }
                Step::SetBaud(new) => {
                    guard.change(&mut reader.port, |port| port.set_baud(new))?;
                    *baud = new;
                    shared
                        .core()
                        .handle(clock::now(), Event::PortOpened { baud: new });
                }
            }
        }
        systemd.feed_watchdog();
        reader.rest_until(rest_until);
        if rests {
            shared
                .core()
                .reader_is_back(reader.watching_since(), deadline);
        }
    }
}

pub struct Core {
    pub settings: Arc<Settings>,
    pub engine: Engine,
    pub consumers: Consumers,
    pub observers: Observers,
    /// What the engine was last told of the kernel's opinion.
    pub host_synchronised: bool,
    /// The latest that the serial thread has asked to run again.
    pub reader_due: Option<Elapsed>,
    pub stopped: bool,
}

impl Core {
    fn is_overdue(&self, now: Elapsed) -> bool {
        self.reader_due.is_some_and(|due| now - due > STALL)
    }

    /// The serial thread has rested, and will now wait for bytes until the deadline.
    fn reader_is_back(&mut self, at: Elapsed, deadline: Elapsed) {
        if self.is_overdue(at) {
            self.handle(clock::now(), Event::HostStalled);
        }
        self.reader_due = Some(deadline.max(at));
    }

    pub fn handle(&mut self, now: HostTime, event: Event<'_>) {
        if self.stopped {
            return;
        }
        if self.is_overdue(now.elapsed) && !matches!(event, Event::HostStalled) {
            self.handle(now, Event::HostStalled);
        }
        let mut has_verdict = false;
        self.engine.handle(now, event, &mut |output| {
            match output {
                Output::Pulse(sample) => self.consumers.send_pulse(sample),
                Output::Coarse(sample) => self.consumers.send_coarse(sample),
                Output::Verdict(_) => has_verdict = true,
                Output::PositionError(_) | Output::Sentence { .. } => {}
            }
            self.observers.output(output, now);
        });
        self.observers.event(event, now, &self.engine);
        if has_verdict {
            self.observers.second_ended(now, &self.engine);
            self.consumers.maintain();
            // Locking takes several verdicts, so the engine knows this before its first sample.
            if self.engine.heeds_host_synchronisation()
                && synchronised::is_synchronised() != self.host_synchronised
            {
                self.host_synchronised = !self.host_synchronised;
                self.handle(now, Event::HostSynchronised(self.host_synchronised));
            }
        }
    }
}
