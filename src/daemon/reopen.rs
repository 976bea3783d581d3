//! Opens the engine's inputs, and waits for those that are absent or go away.

use super::claim;
use super::main_path::{Shared, read_port, read_pulses};
use super::systemd::Systemd;
use crate::device::serial::Port;
use crate::device::{PulseWiring, Pulses, clock};
use crate::engine::Event;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

/// How often to try again for something that is absent.
pub const RETRY: Duration = Duration::from_millis(500);

pub fn pulses(shared: &Shared, wiring: &PulseWiring) {
    loop {
        let problem = Pulses::open(wiring).map(|mut pulses| {
            let name = pulses.node.display().to_string();
            tracing::info!("reading pulses from {name}");
            shared.core().observers.pulse_problem.clear();
            shared.core().handle(clock::now(), Event::PulsesOpened);
            let cause = read_pulses(shared, &mut pulses);
            shared.core().handle(clock::now(), Event::PulsesLost);
            format!("lost {name}: {cause}. Waiting for it to return")
        });
        let (Ok(problem) | Err(problem)) = problem;
        shared.core().observers.pulse_problem.report(problem);
        sleep(RETRY);
    }
}

pub fn port(shared: &Shared, device: &Path, mut systemd: Systemd) {
    let (name, mut baud) = (device.display(), shared.at_start.line.baud);
    loop {
        let problem = match Port::open(device, baud) {
            Ok(port) => {
                let _claim = claim::open_port(device);
                tracing::info!("opened {name} at {baud} baud");
                let mut core = shared.core();
                core.observers.port_problem.clear();
                core.handle(clock::now(), Event::PortOpened { baud });
                core.observers.setup.receiver.port_opened(clock::elapsed());
                drop(core);
                let Err(error) = read_port(shared, (device, port), &mut baud, &mut systemd);
                let mut core = shared.core();
                core.reader_due = None;
                core.handle(clock::now(), Event::PortLost);
                format!("lost {name}: {error}. Waiting for it to return")
            }
            Err(error) => error.to_string(),
        };
        shared.core().observers.port_problem.report(problem);
        sleep(RETRY);
        shared.core().handle(clock::now(), Event::Tick);
        systemd.feed_watchdog();
    }
}
