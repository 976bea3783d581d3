//! Starts the threads, and stops the service.

use super::claim::Claims;
use super::main_path::{Core, Shared};
use super::observers::Observers;
use super::storage::Storage;
use super::systemd::Systemd;
use super::{control, metrics, ptp, reopen, witnesses};
use crate::base::exit::Outcome;
use crate::base::process::spawn;
use crate::base::stored::{LastServed, StateDir};
use crate::config::Settings;
use crate::device::clock;
use crate::engine::{Engine, Verdict};
use crate::esip::Alignment;
use crate::output::Consumers;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};

/// A running daemon. Its threads last until the process ends.
pub struct Daemon {
    shared: Arc<Shared>,
    storage: Storage,
    _control: Option<control::Listening>,
    _claims: Claims,
}

impl Daemon {
    /// Fails only for a wrong configuration. A `watcher` is offered every verdict.
    pub fn start(mut settings: Settings, watcher: Option<SyncSender<Verdict>>) -> Outcome<Self> {
        settings.check()?;
        ptp::refuse_rival(&settings)?;
        let claims = Claims::take(&mut settings)?;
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
            Observers::start(&settings, (&rules, now), storage.clone(), systemd.clone())?;
        observers.watcher = watcher;
        let core = Mutex::new(Core {
            engine: Engine::new(rules, now.elapsed),
            consumers: Consumers::new(&settings.outputs),
            observers,
            host_synchronised: false,
            stopped: false,
        });
        let shared = Arc::new(Shared { settings, core });

        let settings = &shared.settings;
        if settings.guards.fast_start || settings.receiver.time_align == Some(Alignment::Gps) {
            let shared = Arc::clone(&shared);
            spawn("leap-file", move || reopen::leap_table(&shared));
        }
        metrics::start(&shared);
        let control = control::listen(&shared);
        witnesses::start(&shared);
        if let Some(wiring) = settings.pulse_wiring() {
            let shared = Arc::clone(&shared);
            spawn("pulse", move || reopen::pulses(&shared, &wiring));
        }
        let (for_port, watchdog) = (Arc::clone(&shared), systemd.clone());
        spawn("serial", move || reopen::port(&for_port, &device, watchdog));
        systemd.ready();
        Ok(Self {
            shared,
            storage,
            _control: control,
            _claims: claims,
        })
    }

    /// Stops serving, and tells those who would not notice by themselves.
    pub fn stop(self) {
        let mut core = self.shared.core();
        core.stopped = true;
        let (ptp, recorder) = (
            std::mem::take(&mut core.observers.ptp),
            core.observers.recorder.take(),
        );
        drop(core);
        ptp.stop();
        self.storage.worker.finish();
        recorder
            .iter()
            .for_each(|recorder| recorder.worker.finish());
    }
}
