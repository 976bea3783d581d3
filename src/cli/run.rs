//! `gt87 run`

use crate::base::exit::Outcome;
use crate::base::log;
use crate::base::process::StopSignals;
use crate::config::Settings;
use crate::daemon::Daemon;
use std::time::Duration;

/// Run the daemon in the foreground
///
/// Each flag is also a key of the configuration file, and the flag wins. An output that is not
/// named is off. A port, pulse source or consumer that is absent is waited for.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args) -> Outcome {
    serve(args.settings, None)
}

pub fn serve(settings: Settings, limit: Option<Duration>) -> Outcome {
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
