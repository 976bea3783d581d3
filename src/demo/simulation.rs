//! The real daemon between a simulated receiver and a socket that stands in for chronyd.

use super::consumer::Consumer;
use crate::base::disk;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::scratch_dir;
use crate::config::{Location, Settings};
use crate::daemon::Daemon;
use crate::device::clock;
use crate::engine::{RELEASE_DATE, Verdict};
use crate::sim::live::{Config, Running, Simulator};
use crate::sim::{Event, Model, Options};
use crate::time::Span;
use std::ffi::OsString;
use std::ops::Range;
use std::sync::mpsc::SyncSender;

/// True time less the host's clock. Its last digits show that nanoseconds get through.
const OFFSET_NS: i64 = 250_087;
/// 2013 to 2031, within the 1024 weeks that a GT-87 can date after a cold start.
const DATABLE: Range<i64> = 1_356_998_400..1_956_528_000;
const NOT_BEFORE: &str = "2013-01-01";

pub struct Simulation {
    daemon: Daemon,
    simulator: Running,
    pub consumer: Consumer,
    pub model: Model,
    pub location: Location,
    /// What a correct daemon reports, while nobody steps the host's clock.
    pub offset: Span,
    _directory: tempfile::TempDir,
}

impl Simulation {
    /// The receiver starts cold. It takes `seconds_per_step` to get a fix, and again to confirm UTC.
    pub fn start(
        model: Model,
        seconds_per_step: u32,
        free_running: bool,
        watcher: Option<SyncSender<Verdict>>,
    ) -> Outcome<Self> {
        let directory = scratch_dir()?;
        let sock = directory.path().join("sock");
        let truth = directory.path().join("truth");
        let simulator = Simulator::open(Config {
            receiver: Options {
                model,
                cold: true,
                seconds_to_fix: seconds_per_step,
                seconds_to_confirm: seconds_per_step,
                ..Options::default()
            },
            offset_ns: OFFSET_NS,
            start: (!DATABLE.contains(&clock::now().system.seconds())).then_some(RELEASE_DATE),
            free_running,
            truth_log: Some(truth.clone()),
            ..Config::default()
        })?;
        let mut pps = OsString::from("sim:");
        pps.push(simulator.pps_path());
        let consumer = Consumer::open(&sock, &truth).map_err(|error| {
            let cause = disk::explain(&error, "Set TMPDIR to a short, writable path");
            let message = format!(
                "cannot make a socket in {}: {cause}",
                directory.path().display()
            );
            Failure::new(Code::CantCreate, message)
        })?;
        let flags = [
            ("--device", simulator.device_path().as_os_str()),
            ("--pps", &pps),
            ("--sock", sock.as_os_str()),
            ("--state-dir", directory.path().as_os_str()),
            ("--history", "7d".as_ref()),
            ("--not-before", NOT_BEFORE.as_ref()),
            // The host's clock is no witness for a simulated receiver.
            ("--labels", "next".as_ref()),
            // The reader is our own, whichever chronyd is installed.
            ("--sample-layout", "time64".as_ref()),
        ];
        let words = flags
            .into_iter()
            .flat_map(|(flag, value)| [flag.as_ref(), value]);
        let settings = Settings::from_flags(words)?;
        Ok(Self {
            offset: Span::from_nanos(simulator.offset_ns),
            simulator: simulator.spawn(),
            location: settings.location.clone(),
            daemon: Daemon::start(settings, watcher)?,
            consumer,
            model,
            _directory: directory,
        })
    }

    pub fn send(&self, event: Event) {
        // A simulator that has ended has no use for it.
        let _ = self.simulator.events.send(event);
    }

    pub fn set_antenna(&self, is_connected: bool) {
        self.send(match is_connected {
            true => Event::AntennaReturn,
            false => Event::AntennaLoss { lag_seconds: 0 },
        });
    }

    pub fn stop(self) -> Outcome {
        self.daemon.stop();
        self.simulator.stop()
    }
}
