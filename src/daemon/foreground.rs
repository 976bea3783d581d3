//! The daemon as a whole process.

use super::Daemon;
use crate::base::exit::Outcome;
use crate::base::log;
use crate::base::process::StopSignals;
use crate::config::Settings;
use std::time::Duration;

/// Runs until a signal comes, or until the time limit if there is one.
pub fn run(settings: Settings, limit: Option<Duration>) -> Outcome {
    settings.check()?;
    let signals = StopSignals::catch()?;
    log::start(settings.reporting.log_level);
    tracing::info!("gt87 {} starting", env!("CARGO_PKG_VERSION"));
    let served = Daemon::start(settings, None).map(|daemon| {
        signals.wait(limit);
        daemon.stop();
        tracing::info!("stopped");
    });
    log::flush();
    served
}
