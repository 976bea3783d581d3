//! Opens the engine's inputs, and waits for those that are absent or go away.

use super::claim;
use super::main_path::{Shared, read_port, read_pulses};
use super::systemd::Systemd;
use crate::base::leap_file;
use crate::base::log::LoggedProblem;
use crate::device::serial::Port;
use crate::device::{PulseWiring, Pulses, clock};
use crate::engine::Event;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

/// How often to try again for something that is absent.
pub const RETRY: Duration = Duration::from_millis(500);
const LEAP_FILE_INTERVAL: Duration = Duration::from_secs(3600);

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
    let (name, mut baud) = (device.display(), shared.settings.line.baud);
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
                let Err(error) = read_port(shared, port, &mut baud, &mut systemd);
                shared.core().handle(clock::now(), Event::PortLost);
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

pub fn leap_table(shared: &Shared) {
    let (path, mut problem) = (&shared.settings.guards.leap_file, LoggedProblem::default());
    loop {
        match leap_file::read_whole(path) {
            Ok(table) => shared.core().handle(clock::now(), Event::LeapTable(&table)),
            Err(cause) => problem.report(format!(
                "cannot use the leap table {}: {cause}. Reinstall or update tzdata, or point `leap-file` at a current leap-seconds.list",
                path.display()
            )),
        }
        sleep(LEAP_FILE_INTERVAL);
    }
}
