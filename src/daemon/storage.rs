//! The state directory, written from a thread of its own.

use super::worker::Worker;
use crate::base::log::LoggedProblem;
use crate::base::stored::{StateDir, Stored};
use crate::time::{Elapsed, Span};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const RETRY: Span = Span::from_secs(10);

type Write = Arc<dyn Fn() -> Result<(), String> + Send + Sync>;

#[derive(Clone)]
pub struct Storage {
    pub dir: StateDir,
    pub worker: Worker,
    unwritten: Arc<Unwritten>,
    retry_at: Elapsed,
}

/// By file name, the latest contents that are not on the disk yet. It is locked only to copy.
#[derive(Default)]
struct Unwritten {
    files: Mutex<BTreeMap<&'static str, (Write, LoggedProblem)>>,
    has_failed: AtomicBool,
}

impl Storage {
    pub fn start(dir: StateDir) -> Self {
        Self {
            dir,
            worker: Worker::start("storage"),
            unwritten: Arc::default(),
            retry_at: Elapsed::default(),
        }
    }

    /// Never blocks, and however long the disk stalls or is full, the latest contents are written in the end.
    pub fn store<T: Stored + Send + Sync + 'static>(&self, contents: T) {
        let dir = self.dir.clone();
        let write: Write = Arc::new(move || dir.store(&contents));
        let mut files = self.unwritten.files();
        let problem = files.remove(T::FILE_NAME).map(|(_, problem)| problem);
        files.insert(T::FILE_NAME, (write, problem.unwrap_or_default()));
        drop(files);
        self.schedule(T::FILE_NAME);
    }

    /// Called once a second.
    pub fn retry(&mut self, now: Elapsed) {
        if now >= self.retry_at {
            self.retry_at = now + RETRY;
            self.retry_now();
        }
    }

    /// Waits a moment for a last attempt at whatever is unwritten.
    pub fn finish(&self) {
        self.retry_now();
        self.worker.finish();
    }

    pub fn problem(&self) -> Option<String> {
        let files = self.unwritten.files();
        files.values().find_map(|(_, problem)| problem.0.clone())
    }

    fn retry_now(&self) {
        if self.unwritten.has_failed.swap(false, Relaxed) {
            let names: Vec<_> = self.unwritten.files().keys().copied().collect();
            names.into_iter().for_each(|name| self.schedule(name));
        }
    }

    fn schedule(&self, name: &'static str) {
        let unwritten = Arc::clone(&self.unwritten);
        self.worker.replace(name, move || unwritten.write(name));
    }
}

impl Unwritten {
    fn files(&self) -> MutexGuard<'_, BTreeMap<&'static str, (Write, LoggedProblem)>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, name: &'static str) {
        let Some(write) = self.files().get(name).map(|(write, _)| Arc::clone(write)) else {
            return;
        };
        let result = write();
        let mut files = self.files();
        let Some((latest, problem)) = files.get_mut(name) else {
            return;
        };
        if result.is_ok() && problem.0.is_some() {
            tracing::info!("{name} is written now");
        }
        problem.set(result.err());
        if problem.0.is_some() {
            self.has_failed.store(true, Relaxed);
        } else if Arc::ptr_eq(latest, &write) {
            files.remove(name);
        }
    }
}
