//! Tells systemd how the daemon is doing. Without systemd it does nothing.

use super::worker::Worker;
use sd_notify::NotifyState;
use std::time::{Duration, Instant};

#[derive(Clone, Default)]
pub struct Systemd {
    worker: Option<Worker>,
    /// How often it wants a sign of life, and when it last had one.
    watchdog: Option<(Duration, Instant)>,
}

impl Systemd {
    pub fn start() -> Self {
        Self {
            worker: std::env::var_os("NOTIFY_SOCKET").map(|_| Worker::start("notify")),
            watchdog: sd_notify::watchdog_enabled().map(|limit| (limit / 3, Instant::now())),
        }
    }

    pub fn ready(&self) {
        self.tell("ready", || sd_notify::notify(&[NotifyState::Ready]));
    }

    pub fn set_status(&self, status: String) {
        self.tell("status", move || {
            sd_notify::notify(&[NotifyState::Status(&status)])
        });
    }

    pub fn feed_watchdog(&mut self) {
        if let Some((interval, fed)) = &mut self.watchdog
            && fed.elapsed() >= *interval
        {
            *fed = Instant::now();
            self.tell("watchdog", || sd_notify::notify(&[NotifyState::Watchdog]));
        }
    }

    fn tell(
        &self,
        name: &'static str,
        send: impl FnOnce() -> std::io::Result<()> + Send + 'static,
    ) {
        if let Some(worker) = &self.worker {
            worker.replace(name, || drop(send()));
        }
    }
}
