//! The state directory, written from a thread of its own.

use super::worker::Worker;
use crate::base::stored::{StateDir, Stored};

#[derive(Clone)]
pub struct Storage {
    pub dir: StateDir,
    pub worker: Worker,
}

impl Storage {
    pub fn start(dir: StateDir) -> Self {
        let worker = Worker::start("storage");
        Self { dir, worker }
    }

    /// Never blocks, and however long the disk stalls, the latest contents are written in the end.
    pub fn store<T: Stored + Send + 'static>(&self, contents: T) {
        let dir = self.dir.clone();
        self.worker.replace(T::FILE_NAME, move || {
            (dir.store(&contents)).unwrap_or_else(|problem| tracing::warn!("{problem}"))
        });
    }
}
