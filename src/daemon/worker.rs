//! A thread for jobs that may block, such as writing to a disk. Adding a job never does.

use crate::base::process::spawn_side_job;
use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

const MOST_WAITING: usize = 256;
const FINISH_PATIENCE: Duration = Duration::from_secs(2);
const END: &str = "end";

type Jobs = VecDeque<(Option<&'static str>, Box<dyn FnOnce() + Send>)>;

/// Jobs run in the order in which they were added.
#[derive(Clone, Default)]
pub struct Worker(Arc<(Mutex<Jobs>, Condvar)>);

impl Worker {
    pub fn start(name: &str) -> Self {
        let worker = Self::default();
        let own = worker.clone();
        spawn_side_job(name, move || {
            loop {
                let jobs = own.0.1.wait_while(own.jobs(), |jobs| jobs.is_empty());
                let next = jobs.unwrap_or_else(PoisonError::into_inner).pop_front();
                match next {
                    Some((Some(END), _)) => return,
                    Some((_, job)) => job(),
                    None => {}
                }
            }
        });
        worker
    }

    /// Returns false if too many jobs are waiting, and this one was dropped.
    pub fn offer(&self, job: impl FnOnce() + Send + 'static) -> bool {
        let mut jobs = self.jobs();
        let has_room = jobs.len() < MOST_WAITING;
        if has_room {
            jobs.push_back((None, Box::new(job)));
            self.0.1.notify_one();
        }
        has_room
    }

    /// For a job that must not be dropped. It takes the place of a waiting one of the same name.
    pub fn replace(&self, name: &'static str, job: impl FnOnce() + Send + 'static) {
        let mut jobs = self.jobs();
        jobs.retain(|&(waiting, _)| waiting != Some(name));
        jobs.push_back((Some(name), Box::new(job)));
        self.0.1.notify_one();
    }

    /// Waits a moment for the jobs added so far.
    pub fn finish(&self) {
        let (done, finished) = mpsc::sync_channel::<()>(0);
        self.replace("finish", move || drop(done));
        let _ = finished.recv_timeout(FINISH_PATIENCE);
    }

    /// The thread ends after the jobs added so far.
    pub fn end(&self) {
        self.replace(END, || ());
    }

    fn jobs(&self) -> MutexGuard<'_, Jobs> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stalled_worker_drops_what_is_offered_and_keeps_the_latest_of_each_name() {
        let (worker, (done, order)) = (Worker::start("test"), mpsc::channel());
        let (release, stalled) = mpsc::channel::<()>();
        worker.offer(move || _ = stalled.recv());
        assert!((0..2 * MOST_WAITING).any(|_| !worker.offer(|| ())));
        for (name, value) in [("position", 1), ("survey", 2), ("position", 3)] {
            let done = done.clone();
            worker.replace(name, move || done.send(value).unwrap());
        }
        drop((release, done));
        assert_eq!(Vec::from_iter(order), [2, 3]);
    }
}
