//! The threads around the engine: one for the port, one for the pulse, and a few that mostly sleep.

mod chores;
pub mod control;
mod core;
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
use crate::config::Settings;
use crate::engine::Verdict;
use crate::exit::{Code, Failure, Outcome};
use crate::state::StateDir;
use chores::Chores;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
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

/// The signals that end a command cleanly. Make this before starting what needs the clean end.
pub struct StopSignals(Signals);

impl StopSignals {
    pub fn catch() -> Outcome<Self> {
        let signals = Signals::new([SIGTERM, SIGINT, SIGHUP]);
        signals
            .map(Self)
            .map_err(|error| Failure::new(Code::OsErr, format!("cannot catch signals: {error}")))
    }

    pub fn came(&mut self) -> bool {
        self.0.pending().next().is_some()
    }

    /// Waits for a signal, or for the time limit if there is one.
    pub fn wait(mut self, limit: Option<Duration>) {
        if let Some(limit) = limit {
            let handle = self.0.handle();
            spawn("timer", move || {
                std::thread::sleep(limit);
                handle.close();
            });
        }
        self.0.forever().next();
    }
}

/// Starts a thread that the daemon cannot do without.
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .name(name.into())
        .spawn(work)
        .expect("the system has no room for a thread");
}

/// A problem that is logged when it begins or changes, and shown in the status while it lasts.
#[derive(Default)]
struct Trouble(Option<String>);

impl Trouble {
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
