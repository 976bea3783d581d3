//! The threads around the engine: one for the port, one for the pulse, and a few that mostly sleep.

mod chores;
pub mod control;
mod core;
pub mod foreground;
mod journal;
mod metrics;
pub mod ptp;
mod pulse;
mod recorder;
mod relay;
mod report;
mod serial;
mod setup;
mod witnesses;

use self::core::Core;
use crate::base::exit::Outcome;
use crate::base::process::spawn;
use crate::base::stored::StateDir;
use crate::config::Settings;
use crate::engine::Verdict;
use chores::Chores;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How often to try again for something that is absent.
const RETRY: Duration = Duration::from_millis(500);

/// What the threads share.
struct Shared {
    settings: Settings,
    chores: Chores,
    core: Mutex<Core>,
}

impl Shared {
    /// The pulse waits for this lock: nothing that can block may be done while holding it.
    fn core(&self) -> MutexGuard<'_, Core> {
        self.core.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A running daemon. Its threads last until the process ends.
pub struct Daemon {
    shared: Arc<Shared>,
    _control: Option<control::Listening>,
}

impl Daemon {
    /// Fails only for a wrong configuration. A `watcher` is offered every verdict.
    pub fn start(settings: Settings, watcher: Option<SyncSender<Verdict>>) -> Outcome<Self> {
        settings.check()?;
        let state = StateDir(settings.location.state_dir());
        let (chores, backlog) = Chores::new(state);
        let core = Mutex::new(Core::new(&settings, &chores, watcher)?);
        let shared = Arc::new(Shared {
            settings,
            chores,
            core,
        });

        chores::start(&shared, backlog);
        metrics::start(&shared);
        let control = control::listen(&shared);
        witnesses::start(&shared);
        pulse::start(&shared);
        serial::start(&shared)?;
        shared.chores.notify(sd_notify::NotifyState::Ready);
        Ok(Self {
            shared,
            _control: control,
        })
    }

    /// Stops serving, and tells those who would not notice by themselves.
    pub fn stop(self) {
        let ptp = self.shared.core().stop();
        ptp.stop();
        self.shared.chores.finish();
    }
}

/// A problem that is logged when it begins or changes, and shown in the status while it lasts.
#[derive(Default)]
struct LoggedProblem(Option<String>);

impl LoggedProblem {
    fn report(&mut self, problem: String) {
        if self.0.as_ref() != Some(&problem) {
            tracing::warn!("{problem}");
            self.0 = Some(problem);
        }
    }

    fn clear(&mut self) {
        self.0 = None;
    }
}
