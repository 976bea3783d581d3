//! What the core and the server's thread share. It is locked only to copy.

use crate::engine::{Event, Output};
use crate::output::gpsd::times::Times;
use crate::report::OutputHealth;
use crate::time::{HostTime, Span, Stamp};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Twice what the receiver sends in a second with every sentence on.
const MOST_BYTES: usize = 4096;

pub struct Inbox {
    contents: Mutex<Contents>,
    /// It runs out when a second's reports are due, so the thread wakes once for them.
    pub timer: TimerFd,
}

pub struct Contents {
    pub times: Times,
    /// The sentences since the latest verdict and those before it, one body a line.
    arriving: String,
    pub burst: String,
    pub verdicts: u64,
    pub port: Option<(Stamp, u32)>,
    /// While the thread has nobody to tell, it is not woken.
    pub is_wanted: bool,
    pub is_stopped: bool,
    pub health: OutputHealth,
}

impl Inbox {
    pub fn new(times: Times, health: OutputHealth) -> nix::Result<Self> {
        let flags = TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK;
        let contents = Contents {
            times,
            arriving: String::new(),
            burst: String::new(),
            verdicts: 0,
            port: None,
            is_wanted: true,
            is_stopped: false,
            health,
        };
        Ok(Self {
            contents: Mutex::new(contents),
            timer: TimerFd::new(ClockId::CLOCK_MONOTONIC, flags)?,
        })
    }

    pub fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn output(&self, output: Output<'_>, now: HostTime) {
        let contents = &mut *self.contents();
        match output {
            Output::Sentence { body, .. } if contents.arriving.len() < MOST_BYTES => {
                contents.arriving.extend([body, "\n"]);
            }
            Output::Verdict(_) => {
                std::mem::swap(&mut contents.burst, &mut contents.arriving);
                contents.arriving.clear();
                contents.verdicts += 1;
            }
            _ => {}
        }
        if let Some(due) = contents
            .times
            .output(output, now)
            .filter(|_| contents.is_wanted)
        {
            // The timer's clock is slewed, by up to a tenth, and must not run out early.
            self.wake_in((due - now.elapsed).scaled(1.12));
        }
    }

    pub fn event(&self, event: Event<'_>, now: HostTime) {
        match event {
            Event::PortOpened { baud } => self.contents().port = Some((now.system, baud)),
            Event::PortLost => self.contents().port = None,
            _ => {}
        }
    }

    pub fn wake_in(&self, wait: Span) {
        // Zero would stop the timer.
        let wait = wait.max(Span::from_nanos(1)).as_wait();
        let _ = (self.timer).set(Expiration::OneShot(wait.into()), TimerSetTimeFlags::empty());
    }
}
