//! The thread that serves gpsd's clients.

use super::inbox::Inbox;
use crate::base::process::spawn_side_job;
use crate::config::Settings;
use crate::device::clock;
use crate::engine::{Event, Output};
use crate::output::gpsd::times::Times;
use crate::output::gpsd::{Clients, Reports};
use crate::report::OutputHealth;
use crate::time::{HostTime, Span};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::thread::JoinHandle;

/// The core's end. Only `start` and `stop` can block.
pub struct Gpsd {
    pub address: SocketAddr,
    inbox: Arc<Inbox>,
    thread: JoinHandle<()>,
}

impl Gpsd {
    pub fn start(address: SocketAddr, settings: &Settings) -> Option<Self> {
        let health = OutputHealth::new(OutputHealth::GPSD, address);
        let inbox = Inbox::new(Times::new(settings.pulse.pps.is_some()), health.clone());
        let complain = |error: &_| {
            tracing::warn!(
                "cannot serve gpsd's clients: {error}. Raise the limit on open files, and restart gt87"
            )
        };
        let inbox = Arc::new(inbox.inspect_err(complain).ok()?);
        let mut server = Server {
            address,
            inbox: Arc::clone(&inbox),
            clients: None,
            reports: Reports::default(),
            health,
            taken: 0,
            reported: 0,
        };
        server.reports.device.path = settings.line.device().ok()?.display().to_string();
        server.listen();
        server.publish();
        let thread = spawn_side_job("gpsd", move || server.run())?;
        Some(Self {
            address,
            inbox,
            thread,
        })
    }

    pub fn output(&self, output: Output<'_>, now: HostTime) {
        self.inbox.output(output, now);
    }

    pub fn event(&self, event: Event<'_>, now: HostTime) {
        self.inbox.event(event, now);
    }

    pub fn health(&self) -> OutputHealth {
        self.inbox.contents().health.clone()
    }

    /// Returns once the address is free.
    pub fn stop(self) {
        self.inbox.contents().is_stopped = true;
        self.inbox.wake_in(Span::ZERO);
        let _ = self.thread.join();
    }
}

struct Server {
    address: SocketAddr,
    inbox: Arc<Inbox>,
    /// `None` until the address can be had.
    clients: Option<Clients>,
    reports: Reports,
    health: OutputHealth,
    /// The number of the verdict whose burst was taken last, and of the one reported last.
    taken: u64,
    reported: u64,
}

impl Server {
    fn run(mut self) {
        loop {
            let (is_due, is_asked) = self.wait();
            if !self.refresh() {
                return;
            }
            if is_due && std::mem::replace(&mut self.reported, self.taken) != self.taken {
                self.listen();
                if let Some(clients) = &mut self.clients {
                    self.health.sent += u64::from(clients.next_second(&self.reports));
                }
            }
            if let Some(clients) = self.clients.as_mut().filter(|_| is_asked) {
                clients.serve(&self.reports);
            }
            self.publish();
        }
    }

    /// Returns whether the timer has run out, and whether a client wants something.
    fn wait(&self) -> (bool, bool) {
        let clients = self.clients.iter().flat_map(Clients::descriptors);
        let descriptors = std::iter::once(self.inbox.timer.as_fd()).chain(clients);
        let mut polled: Vec<_> = descriptors
            .map(|it| PollFd::new(it, PollFlags::POLLIN))
            .collect();
        let _ = poll(&mut polled, PollTimeout::NONE);
        let is_ready = |it: &PollFd| it.any() == Some(true);
        let is_due =
            is_ready(&polled[0]) && nix::unistd::read(&self.inbox.timer, &mut [0; 8]).is_ok();
        (is_due, polled[1..].iter().any(is_ready))
    }

    /// Returns false when it is time to stop.
    fn refresh(&mut self) -> bool {
        let contents = self.inbox.contents();
        let is_new = std::mem::replace(&mut self.taken, contents.verdicts) != contents.verdicts;
        let burst = is_new.then(|| contents.burst.clone());
        let (times, is_stopped) = (contents.times, contents.is_stopped);
        self.reports.device.open = contents.port;
        drop(contents);
        self.reports.now = clock::now();
        self.reports.vouched = times.vouched(self.reports.now);
        burst.inspect(|burst| self.reports.take_burst(burst));
        !is_stopped
    }

    fn listen(&mut self) {
        if self.clients.is_none() {
            let listening = Clients::listen(self.address).map(|clients| {
                // Port 0 has become a real one.
                self.health.target = clients.address().unwrap_or(self.address).to_string();
                tracing::info!("serving gpsd's clients on {}", self.health.target);
                self.clients = Some(clients);
            });
            self.health.observe(listening);
        }
    }

    fn publish(&mut self) {
        if let Some(clients) = &self.clients {
            (self.health.read, self.health.failed) = (Some(clients.count() > 0), clients.dropped);
        }
        let mut contents = self.inbox.contents();
        contents.health.clone_from(&self.health);
        contents.is_wanted = !self.clients.as_ref().is_some_and(Clients::is_idle);
    }
}
