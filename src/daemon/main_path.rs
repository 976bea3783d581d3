//! From the pulse and the serial port to a sample.
//!
//! `read_pulses` and `read_port` each run on a thread, and hand what they read to `Core::handle`.
//! That asks the engine, sends its samples, and only then tells those who keep records.

use super::observers::Observers;
use super::systemd::Systemd;
use crate::config::{PulsePath, Settings};
use crate::device::serial::{Port, Reader};
use crate::device::{Pulses, clock, synchronised};
use crate::engine::{Engine, Event, Output};
use crate::output::Consumers;
use crate::receiver::{Line, Step};
use crate::time::HostTime;
use std::convert::Infallible;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Just over a second, so that a healthy source never times out and a removed one is soon noticed.
const PULSE_WAIT: Duration = Duration::from_millis(1100);
const TIMEOUTS_BEFORE_COMPLAINT: u32 = 4;

/// What the threads share.
pub struct Shared {
    pub settings: Settings,
    pub core: Mutex<Core>,
}

impl Shared {
    /// The pulse waits for this lock: nothing that can block may be done while holding it.
    pub fn core(&self) -> MutexGuard<'_, Core> {
        self.core.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Returns why the source is gone.
pub fn read_pulses(shared: &Shared, pulses: &mut Pulses) -> String {
    let mut timeouts = 0u32;
    loop {
        // For a kernel source, `wait` is the PPS_FETCH ioctl.
        let waited = pulses.source.wait(PULSE_WAIT, &mut |edge, stamp| {
            let mut core = shared.core();
            core.handle(clock::now(), Event::Edge { edge, stamp });
            core.observers.pulse_problem.clear();
        });
        match waited {
            Ok(true) => timeouts = 0,
            Ok(false) if pulses.is_still_there() => {
                timeouts = timeouts.saturating_add(1);
                let why = pulses.source.explain_silence();
                if timeouts >= TIMEOUTS_BEFORE_COMPLAINT {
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
    port: Port,
    baud: &mut u32,
    systemd: &mut Systemd,
) -> io::Result<Infallible> {
    let mut needs_dcd = shared.settings.pulse.pps == Some(PulsePath::Dcd);
    let (mut reader, mut deadline) = (Reader::new(port), clock::elapsed());
    loop {
        if needs_dcd {
            let attached = reader.port.attach_pps();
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
        drop(core);

        for step in steps {
            match step {
                Step::Send(body) => {
                    tracing::debug!("sending {body}");
                    shared.core().handle(clock::now(), Event::Sent(&body));
                    reader.port.send(&body)?;
                }
                Step::SetBaud(new) => {
                    reader.port.set_baud(new)?;
                    *baud = new;
                    shared
                        .core()
                        .handle(clock::now(), Event::PortOpened { baud: new });
                }
            }
        }
        systemd.feed_watchdog();
        reader.rest_until(rest_until);
    }
}

pub struct Core {
    pub engine: Engine,
    pub consumers: Consumers,
    pub observers: Observers,
    /// What the engine was last told of the kernel's opinion.
    pub host_synchronised: bool,
    pub stopped: bool,
}

impl Core {
    pub fn handle(&mut self, now: HostTime, event: Event<'_>) {
        if self.stopped {
            return;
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
