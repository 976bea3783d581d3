//! The daemon as a whole process.

use super::start::{Daemon, Extras};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::log;
use crate::base::process::{StopSignals, survive_file_size_limit};
use crate::config::{Settings, Sources};
use crate::device::memory;
use std::sync::Arc;
use std::time::Duration;

/// Runs until a signal comes.
pub fn serve(sources: Sources) -> Outcome {
    let settings = sources.merge()?;
    let extras = Extras {
        sources: Some(sources),
        ..Extras::default()
    };
    run(settings, extras, StopSignals::catch()?, None).map(drop)
}

/// Runs for the sake of the trace: until that fails, a signal comes or the time is up.
pub fn record(settings: Settings, limit: Option<Duration>) -> Outcome {
    let signals = StopSignals::catch()?;
    let extras = Extras {
        on_trace_failure: Some(Arc::new(signals.stopper())),
        ..Extras::default()
    };
    let trace_problem = run(settings, extras, signals, limit)?;
    trace_problem.map_or(Ok(()), |problem| {
        Err(Failure::new(Code::CantCreate, problem))
    })
}

/// Returns what was wrong with the trace at the end.
fn run(
    settings: Settings,
    extras: Extras,
    signals: StopSignals,
    limit: Option<Duration>,
) -> Outcome<Option<String>> {
    settings.check()?;
    survive_file_size_limit();
    memory::share_one_heap();
    log::start(settings.reporting.log_level);
    tracing::info!("gt87 {} starting", env!("CARGO_PKG_VERSION"));
    let served = Daemon::start_with(settings, extras).map(|daemon| {
        signals.wait(limit);
        let trace_problem = daemon.stop();
        tracing::info!("stopped");
        trace_problem
    });
    log::flush();
    served
}
