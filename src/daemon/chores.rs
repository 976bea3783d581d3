//! Threads for whatever may block: the disk, and systemd's socket.

use super::{LoggedProblem, Shared, spawn};
use crate::base::stored::{StateDir, Stored};
use crate::device::clock;
use crate::engine::Event;
use crate::time::LeapTable;
use sd_notify::NotifyState;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant};

const QUEUE_LENGTH: usize = 256;
const FINISH_PATIENCE: Duration = Duration::from_secs(2);
const LEAP_FILE_INTERVAL: Duration = Duration::from_secs(3600);

pub type Chore = Box<dyn FnOnce() + Send>;

#[derive(Clone)]
pub struct Chores {
    queue: SyncSender<Chore>,
    /// Apart, so that a stalled disk does not starve the watchdog. `None` without systemd.
    for_systemd: Option<SyncSender<Chore>>,
    state: StateDir,
}

impl Chores {
    pub fn new(state: StateDir) -> (Self, Receiver<Chore>) {
        let (queue, backlog) = mpsc::sync_channel(QUEUE_LENGTH);
        let for_systemd = std::env::var_os("NOTIFY_SOCKET").map(|_| {
            let (queue, backlog) = mpsc::sync_channel::<Chore>(QUEUE_LENGTH);
            spawn("notify", move || backlog.iter().for_each(|chore| chore()));
            queue
        });
        (
            Self {
                queue,
                for_systemd,
                state,
            },
            backlog,
        )
    }

    /// Never blocks: returns false if the queue is full and the chore was dropped.
    pub fn add(&self, chore: impl FnOnce() + Send + 'static) -> bool {
        self.queue.try_send(Box::new(chore)).is_ok()
    }

    /// Reads a stored file at once, and reports a damaged one.
    pub fn load<T: Stored>(&self) -> Option<T> {
        self.state
            .load()
            .inspect_err(|problem| tracing::warn!("{problem}"))
            .ok()
            .flatten()
    }

    pub fn store(&self, contents: impl Stored + Send + 'static) {
        let state = self.state.clone();
        self.add(move || {
            state
                .store(&contents)
                .unwrap_or_else(|problem| tracing::warn!("{problem}"))
        });
    }

    pub fn notify(&self, state: NotifyState<'static>) {
        self.tell_systemd(move || drop(sd_notify::notify(&[state])));
    }

    pub fn set_status(&self, status: String) {
        self.tell_systemd(move || drop(sd_notify::notify(&[NotifyState::Status(&status)])));
    }

    fn tell_systemd(&self, chore: impl FnOnce() + Send + 'static) {
        if let Some(queue) = &self.for_systemd {
            let _ = queue.try_send(Box::new(chore));
        }
    }

    /// Waits a moment for the chores added so far.
    pub fn finish(&self) {
        let (done, finished) = mpsc::sync_channel::<()>(0);
        self.add(move || drop(done));
        let _ = finished.recv_timeout(FINISH_PATIENCE);
    }
}

pub(super) fn start(shared: &Arc<Shared>, backlog: Receiver<Chore>) {
    let shared = Arc::clone(shared);
    spawn("chores", move || {
        let settings = &shared.settings;
        if !settings.needs_leap_table() {
            return backlog.iter().for_each(|chore| chore());
        }
        let mut problem_log = LoggedProblem::default();
        loop {
            match read_leap_table(&settings.guards.leap_file) {
                Ok(table) => shared.core().handle(clock::now(), Event::LeapTable(&table)),
                Err(problem) => problem_log.report(problem),
            }
            let read_at = Instant::now();
            while let Ok(chore) =
                backlog.recv_timeout(LEAP_FILE_INTERVAL.saturating_sub(read_at.elapsed()))
            {
                chore();
            }
        }
    });
}

pub fn read_leap_table(path: &Path) -> Result<LeapTable, String> {
    crate::base::leap_file::read_whole(path)
        .map_err(|cause| {
            format!(
                "cannot use the leap table {}: {cause}. Reinstall or update tzdata, or point `leap-file` at a current leap-seconds.list",
                path.display()
            )
        })
}
