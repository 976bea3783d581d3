//! Starts the threads, and stops the service.

use super::claim::Claims;
use super::history::History;
use super::main_path::{Core, Shared};
use super::observers::Observers;
use super::recorder::{OnFailure, Recorder};
use super::reload::Reloader;
use super::side_jobs::SideJobs;
use super::storage::Storage;
use super::systemd::Systemd;
use super::{control, ptp, reopen};
use crate::base::exit::Outcome;
use crate::base::process::spawn;
use crate::base::stored::{LastServed, StateDir};
use crate::config::{Settings, Sources};
use crate::device::clock;
use crate::engine::{Engine, Verdict};
use crate::output::Consumers;
use crate::probe::socket_purpose;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};

/// A running daemon. Its threads last until the process ends.
pub struct Daemon {
    shared: Arc<Shared>,
    storage: Storage,
    _reloader: Arc<Reloader>,
    _control: Option<control::Listening>,
    _claims: Claims,
}

#[derive(Default)]
pub(super) struct Extras {
    /// It is offered every verdict.
    pub watcher: Option<SyncSender<Verdict>>,
    /// What the settings were made from. Without that there is no reload.
    pub sources: Option<Sources>,
    pub on_trace_failure: Option<OnFailure>,
}

impl Daemon {
    /// Fails only for a wrong configuration. A `watcher` is offered every verdict.
    pub fn start(settings: Settings, watcher: Option<SyncSender<Verdict>>) -> Outcome<Self> {
        let extras = Extras {
            watcher,
            ..Extras::default()
        };
        Self::start_with(settings, extras)
    }

    pub(super) fn start_with(mut settings: Settings, extras: Extras) -> Outcome<Self> {
        settings.check()?;
        ptp::refuse_rival(&settings)?;
        if let Some(remark) = settings.location.remark_on_home() {
            tracing::warn!("{remark}");
        }
        let (claims, trace_claim) = Claims::take(&mut settings)?;
        let device = settings.line.device()?.to_owned();

        let (storage, systemd) = (
            Storage::start(StateDir(settings.location.state_dir())),
            Systemd::start(),
        );
        let last_served =
            (storage.dir.load::<LastServed>()).inspect_err(|problem| tracing::warn!("{problem}"));
        let rules = settings.rules(last_served.ok().flatten().map(|stored| stored.unix));
        let now = clock::now();
        let mut observers =
            Observers::start(&settings, (&rules, now), storage.clone(), systemd.clone());
        let engine = Engine::new(rules, now.elapsed);
        observers.watcher = extras.watcher;
        observers.recorder =
            Recorder::start(&settings.reporting, &engine, now, extras.on_trace_failure);
        History::follow(&mut observers.history, &settings, now.elapsed);
        let core = Mutex::new(Core {
            settings: Arc::new(settings.clone()),
            engine,
            consumers: Consumers::new(&settings.outputs, socket_purpose::mistake),
            observers,
            host_synchronised: false,
            reader_due: None,
            stopped: false,
        });
        let shared = Arc::new(Shared {
            at_start: settings,
            core,
        });

        let side_jobs = SideJobs::start(&shared);
        let reloader = Arc::new(Reloader::new(extras.sources, side_jobs, trace_claim));
        let control = control::listen(&shared, &reloader);
        if let Some(wiring) = shared.at_start.pulse_wiring() {
            let shared = Arc::clone(&shared);
            spawn("pulse", move || reopen::pulses(&shared, &wiring));
        }
        let (for_port, watchdog) = (Arc::clone(&shared), systemd.clone());
        spawn("serial", move || reopen::port(&for_port, &device, watchdog));
        systemd.ready();
        Ok(Self {
            shared,
            storage,
            _reloader: reloader,
            _control: control,
            _claims: claims,
        })
    }

    /// Stops serving, and tells those who would not notice by themselves. Returns what is wrong
    /// with the trace, if one is kept.
    pub fn stop(self) -> Option<String> {
        let mut core = self.shared.core();
        core.stopped = true;
        let (ptp, history, recorder) = (
            std::mem::take(&mut core.observers.ptp),
            core.observers.history.take(),
            core.observers.recorder.take(),
        );
        drop(core);
        ptp.stop();
        self.storage.finish();
        if let Some(history) = history {
            history.finish();
        }
        recorder?.finish()
    }
}
