//! Control of a simulator from other threads.

use crate::base::exit::Outcome;
use crate::sim::Event;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

/// A simulator on a thread of its own. Dropping this stops it.
pub struct Running {
    /// An event takes effect before the next second.
    pub events: mpsc::Sender<Event>,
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

#[cfg(test)]
mod tests {
    use crate::sim::live::{Config, Simulator};
    use std::io::{BufRead, BufReader};
    use std::time::Duration;

    #[test]
    fn a_simulator_on_a_thread_takes_events_and_cleans_up_when_stopped() {
        let directory = tempfile::tempdir().unwrap();
        let link = directory.path().join("port");
        let config = Config {
            link: Some(link.clone()),
            ..Config::default()
        };
        let running = Simulator::open(config).unwrap().spawn();
        let port = serialport::new(link.to_str().unwrap(), 38400).timeout(Duration::from_secs(20));
        let lines = BufReader::new(port.open().unwrap()).lines();
        running
            .events
            .send("accuracy=777".parse().unwrap())
            .unwrap();
        assert!(lines.take(200).any(|line| line.unwrap().contains(",0777,")));
        running.stop().unwrap();
        assert!(!link.is_symlink());
    }
}
