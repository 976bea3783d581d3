//! Gathers the daemon's state for `status`, `monitor`, `doctor` and the metrics.

use super::gpsd::Gpsd;
use super::history::History;
use super::main_path::Shared;
use super::observers::Observers;
use crate::base::log;
use crate::device::clock;
use crate::history::{self, Row, Unwritten};
use crate::report::{
    Counters, DaemonWarning, Explanation, OutputHealth, Port, PulseSource, Report,
};
use std::sync::Arc;

pub(super) fn gather(shared: &Shared) -> Report {
    // Under the lock, only copy.
    let core = shared.core();
    let mut latest = core.observers.latest.clone();
    latest.identity = core.engine.identity();
    let warnings: Vec<_> = core.engine.warnings().collect();
    let counters = core.engine.counters();
    let now = clock::elapsed();
    let timeline = core.engine.timeline_state(now);
    let settings = Arc::clone(&core.settings);
    let witnesses = core.observers.witnesses.iter();
    let witnesses: Vec<_> = witnesses
        .map(|it| (it.name.to_string(), it.problem.clone()))
        .collect();
    let problems = problems(&core.observers);
    let outputs: Vec<_> = core
        .consumers
        .health()
        .chain(core.observers.ptp.health())
        .chain(core.observers.gpsd.as_ref().map(Gpsd::health))
        .collect();
    let setup = core.observers.setup.receiver.report(now);
    let cautions = core.observers.setup.receiver.cautions().to_vec();
    let ptp = core.observers.ptp.report();
    let baud = core.observers.baud;
    let port_problem = core.observers.port_problem.0.clone();
    let pulse_problem = core.observers.pulse_problem.0.clone();
    drop(core);

    let device = settings.line.device.clone().unwrap_or_default();
    let seen = latest.report(now).with_timeline(
        timeline,
        settings.rules(None).accept_jump_after,
        witnesses.into_iter(),
        now,
    );
    let problems = (problems.iter()).map(|(warning, problem)| warning.explain(problem));
    let cautions = settings.cautions().into_iter().chain(cautions);
    let warnings = (warnings.into_iter().map(Explanation::from))
        .chain(outputs.iter().filter_map(OutputHealth::unread_warning))
        .chain(problems)
        .chain(cautions.map(Explanation::from));
    Report {
        warnings: warnings.collect(),
        port: Port {
            device: device.display().to_string(),
            baud,
            problem: port_problem,
        },
        pulse: settings.pulse.pps.as_ref().map(|source| PulseSource {
            source: source.to_string(),
            problem: pulse_problem,
        }),
        outputs,
        setup,
        ptp,
        labels: settings.guards.labels().name().into(),
        counters: Counters {
            stray_edges: counters.stray_edges,
            damaged_sentences: counters.damaged_sentences,
            disputes: counters.disputes,
            pulse_steps: counters.pulse_steps,
            ..seen.counters
        },
        version: env!("CARGO_PKG_VERSION").into(),
        pid: std::process::id(),
        events: log::recent(),
        ..seen
    }
}

fn problems(observers: &Observers) -> Vec<(DaemonWarning, String)> {
    let trace = observers.recorder.as_ref().and_then(|it| it.problem());
    let all = [
        (DaemonWarning::TraceUnwritten, trace),
        (
            DaemonWarning::HistoryUnwritten,
            observers.history.as_ref().and_then(History::problem),
        ),
        (DaemonWarning::StateUnwritten, observers.storage.problem()),
        (
            DaemonWarning::MetricsUnserved,
            observers.metrics_problem.0.clone(),
        ),
        (
            DaemonWarning::RestartNeeded,
            observers.restart_problem.0.clone(),
        ),
    ];
    let present = all
        .into_iter()
        .filter_map(|(warning, problem)| Some((warning, problem?)));
    present.collect()
}

/// What keeps the trace, the metrics or a port from working, once each has been tried.
pub(super) fn side_job_problems(shared: &Shared) -> Vec<String> {
    let worker = (shared.core().observers.recorder.as_ref()).map(|it| it.worker.clone());
    if let Some(worker) = worker {
        worker.finish();
    }
    let observers = &shared.core().observers;
    let trace = observers.recorder.as_ref().and_then(|it| it.problem());
    let feed = observers.ptp.report().feed;
    let feed =
        feed.and_then(|feed| Some(format!("nmea-listen {}: {}", feed.address, feed.problem?)));
    let gpsd = observers.gpsd.as_ref().map(Gpsd::health);
    let gpsd = gpsd.and_then(|it| Some(format!("{} {}: {}", it.kind, it.target, it.problem?)));
    let problems = [trace, observers.metrics_problem.0.clone(), feed, gpsd];
    problems.into_iter().flatten().collect()
}

pub(super) fn unwritten_history(shared: &Shared) -> Unwritten {
    let rows = (shared.core().observers.history.as_ref()).map(History::unwritten);
    let folder = shared.at_start.location.state_dir().join(history::FOLDER);
    Unwritten {
        folder: std::path::absolute(folder)
            .ok()
            .filter(|it| it.to_str().is_some()),
        is_on: rows.is_some(),
        rows: rows.iter().flatten().map(Row::to_string).collect(),
    }
}
