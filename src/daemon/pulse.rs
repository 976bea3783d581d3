//! The thread that waits for the pulse, and sends the sample as it wakes.

use super::{RETRY, Shared, spawn};
use crate::device::{Pulses, clock};
use crate::engine::Event;
use std::sync::Arc;
use std::time::Duration;

/// Just over a second, so that a healthy source never times out and a removed one is soon noticed.
const WAIT: Duration = Duration::from_millis(1100);
const TIMEOUTS_BEFORE_COMPLAINT: u32 = 4;

pub(super) fn start(shared: &Arc<Shared>) {
    let Some(pps) = shared.settings.pulse_wiring() else {
        return;
    };
    let shared = Arc::clone(shared);
    spawn("pulse", move || keep_open(&shared, &pps));
}

fn keep_open(shared: &Shared, pps: &crate::device::PulseWiring) {
    loop {
        match Pulses::open(pps) {
            Ok(mut pulses) => {
                tracing::info!("reading pulses from {}", pulses.node.display());
                shared.core().pulse_problem.clear();
                shared.core().handle(clock::now(), Event::PulsesOpened);
                let cause = read(shared, &mut pulses);
                let mut core = shared.core();
                core.handle(clock::now(), Event::PulsesLost);
                core.pulse_problem.report(format!(
                    "lost {}: {cause}. Waiting for it to return",
                    pulses.node.display()
                ));
            }
            Err(problem) => shared.core().pulse_problem.report(problem),
        }
        std::thread::sleep(RETRY);
    }
}

/// Returns why the source is gone.
fn read(shared: &Shared, pulses: &mut Pulses) -> String {
    let mut timeouts = 0u32;
    loop {
        let mut pass_on = |edge, stamp| {
            let mut core = shared.core();
            core.handle(clock::now(), Event::Edge { edge, stamp });
            core.pulse_problem.clear();
        };
        match pulses.source.wait(WAIT, &mut pass_on) {
            Ok(true) => timeouts = 0,
            Ok(false) if pulses.is_still_there() => {
                timeouts = timeouts.saturating_add(1);
                let explanation = pulses.source.explain_silence();
                if timeouts >= TIMEOUTS_BEFORE_COMPLAINT {
                    shared
                        .core()
                        .pulse_problem
                        .report(format!("{}: {explanation}", pulses.node.display()));
                }
            }
            Ok(false) => return "it was removed or replaced".into(),
            Err(error) => return error.to_string(),
        }
    }
}
