//! Gathers the daemon's state for `status`, `monitor`, `doctor` and the metrics.

use super::main_path::Shared;
use crate::base::log;
use crate::device::clock;
use crate::engine::Labels;
use crate::report::{Counters, Explanation, Port, PulseSource, Report};

pub(super) fn gather(shared: &Shared) -> Report {
    // Under the lock, only copy.
    let core = shared.core();
    let latest = core.observers.latest.clone();
    let warnings: Vec<_> = core.engine.warnings().collect();
    let counters = core.engine.counters();
    let now = clock::elapsed();
    let timeline = core.engine.timeline_state(now);
    let witness_problems = core.observers.witness_problems.clone();
    let outputs = core
        .consumers
        .health()
        .chain(core.observers.ptp.health())
        .collect();
    let setup = core.observers.setup.receiver.report(now);
    let cautions = core.observers.setup.receiver.cautions().to_vec();
    let ptp = core.observers.ptp.report();
    let baud = core.observers.baud;
    let port_problem = core.observers.port_problem.0.clone();
    let pulse_problem = core.observers.pulse_problem.0.clone();
    drop(core);

    let settings = &shared.settings;
    let device = settings.line.device.clone().unwrap_or_default();
    let seen = latest.report(now).with_timeline(
        timeline,
        settings.guards.accept_jump_after,
        settings
            .guards
            .witness
            .iter()
            .map(ToString::to_string)
            .zip(witness_problems),
        now,
    );
    let cautions = settings.cautions().into_iter().chain(cautions);
    let warnings = warnings.into_iter().map(Explanation::from);
    Report {
        warnings: warnings.chain(cautions.map(Explanation::from)).collect(),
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
        labels: match settings.guards.labels() {
            Labels::Next => "next".into(),
            Labels::Previous => "previous".into(),
        },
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
