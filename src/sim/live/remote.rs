//! Control of a simulator from other threads.

use crate::exit::Outcome;
use crate::sim::Event;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

/// Sends events to a running simulator.
#[derive(Clone)]
pub struct Remote {
    pub(super) events: mpsc::Sender<Event>,
}

impl Remote {
    /// The event takes effect before the next second.
    pub fn send(&self, event: Event) {
        // A simulator that has ended has no use for it.
        let _ = self.events.send(event);
    }
}

/// A simulator on a thread of its own. Dropping this stops it.
pub struct Running {
    pub remote: Remote,
    pub(super) stop: Arc<AtomicBool>,
    pub(super) thread: Option<JoinHandle<Outcome>>,
}

impl Running {
    pub fn stop(mut self) -> Outcome {
        self.join()
    }

    fn join(&mut self) -> Outcome {
        self.stop.store(true, Ordering::Relaxed);
        match self.thread.take().map(JoinHandle::join) {
            Some(Ok(outcome)) => outcome,
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            None => Ok(()),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.join();
    }
}
