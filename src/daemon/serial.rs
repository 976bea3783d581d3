//! The thread that owns the port. It also keeps time for the engine when nothing else happens.

use super::setup::Step;
use super::{RETRY, Shared, spawn};
use crate::base::exit::Outcome;
use crate::config::PulsePath;
use crate::device::clock;
use crate::device::serial::Port;
use crate::engine::Event;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// As much as a tty holds.
const READ_SIZE: usize = 4096;

pub(super) fn start(shared: &Arc<Shared>) -> Outcome {
    let device = shared.settings.line.device()?.to_owned();
    let shared = Arc::clone(shared);
    spawn("serial", move || {
        let watchdog = sd_notify::watchdog_enabled().map(|limit| (limit / 3, Instant::now()));
        Serial {
            shared: &shared,
            device: &device,
            baud: shared.settings.line.baud,
            watchdog,
        }
        .keep_open()
    });
    Ok(())
}

struct Serial<'a> {
    shared: &'a Shared,
    device: &'a Path,
    baud: u32,
    /// How often systemd wants a sign of life, and when it last had one.
    watchdog: Option<(Duration, Instant)>,
}

impl Serial<'_> {
    fn keep_open(&mut self) {
        loop {
            let problem = match Port::open(self.device, self.baud) {
                Ok(mut port) => {
                    tracing::info!("opened {} at {} baud", self.device.display(), self.baud);
                    let Err(error) = self.read(&mut port);
                    let mut core = self.shared.core();
                    core.baud = None;
                    core.relay.hang_up();
                    core.handle(clock::now(), Event::PortLost);
                    format!(
                        "lost {}: {error}. Waiting for it to return",
                        self.device.display()
                    )
                }
                Err(error) => error.to_string(),
            };
            self.shared.core().port_problem.report(problem);
            std::thread::sleep(RETRY);
            self.shared.core().handle(clock::now(), Event::Tick);
            self.feed_watchdog();
        }
    }

    fn read(&mut self, port: &mut Port) -> io::Result<std::convert::Infallible> {
        let mut unattached = self.shared.settings.pulse.pps == Some(PulsePath::Dcd);
        self.shared.core().port_problem.clear();
        self.announce_speed();
        self.shared.core().setup.port_opened(clock::elapsed());

        let mut buffer = [0; READ_SIZE];
        let mut deadline = clock::elapsed();
        // Silence counts only while we were watching: from the end of the latest rest.
        let mut watching_since = deadline;
        loop {
            if unattached {
                unattached = !self.attach_dcd(port);
            }
            let data = port.read(&mut buffer, (deadline - clock::elapsed()).as_wait())?;
            let now = clock::now();
            let event = if data.is_empty() {
                Event::Tick
            } else {
                Event::Bytes {
                    data,
                    quiet: now.elapsed - watching_since,
                }
            };

            let mut core = self.shared.core();
            core.handle(now, event);
            let steps = core.next_steps(now.elapsed, self.baud, data.len());
            let rest_until = core.engine.rest_until(now.elapsed);
            deadline = core.engine.deadline();
            drop(core);

            for step in steps {
                self.take(step, port)?;
            }
            self.feed_watchdog();
            if !data.is_empty() {
                if data.len() < READ_SIZE / 2 {
                    clock::sleep_until(rest_until);
                }
                watching_since = clock::elapsed();
            }
        }
    }

    fn attach_dcd(&self, port: &Port) -> bool {
        let attached = port.attach_pps();
        let problem_log = &mut self.shared.core().port_problem;
        attached
            .map(|()| problem_log.clear())
            .map_err(|problem| problem_log.report(problem))
            .is_ok()
    }

    fn take(&mut self, step: Step, port: &mut Port) -> io::Result<()> {
        match step {
            Step::Send(body) => {
                tracing::debug!("sending {body}");
                self.shared.core().handle(clock::now(), Event::Sent(&body));
                port.send(&body)
            }
            Step::SetBaud(baud) => {
                port.set_baud(baud)?;
                self.baud = baud;
                self.announce_speed();
                Ok(())
            }
        }
    }

    fn announce_speed(&self) {
        let mut core = self.shared.core();
        core.baud = Some(self.baud);
        core.handle(clock::now(), Event::PortOpened { baud: self.baud });
    }

    fn feed_watchdog(&mut self) {
        if let Some((_, fed)) = self
            .watchdog
            .as_mut()
            .filter(|(interval, fed)| fed.elapsed() >= *interval)
        {
            *fed = Instant::now();
            self.shared.chores.notify(sd_notify::NotifyState::Watchdog);
        }
    }
}
