//! The simulator in the foreground, with events typed on standard input.

use super::{Config, Simulator};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::note;
use crate::sim::{Event, Options};
use nix::sys::signal::{SigSet, Signal};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::Sender;

const LONGEST_EVENT_LINE: u64 = 1024;

pub fn run(config: Config) -> Outcome {
    // Caught before the links exist, so that no signal can leave one behind.
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, config.stop.clone())
            .map_err(|error| Failure::new(Code::OsErr, format!("cannot catch signals: {error}")))?;
    }
    let simulator = Simulator::open(config)?;
    announce(&simulator);
    let events = simulator.sender.clone();
    std::thread::spawn(move || forward_events(&events));
    simulator.run()
}

fn announce(simulator: &Simulator) {
    let device = simulator.device_path().display();
    let pps = simulator.pps_path().display();
    // The receiver is useful whether or not anybody reads this.
    let _ = writeln!(io::stdout(), "device {device}\npps {pps}");

    let mut command = format!("gt87 run --device {device}");
    let baud = simulator.config.receiver.baud;
    if baud != Options::default().baud {
        command += &format!(" --baud {baud}");
    }
    if simulator.config.pps_out.is_none() {
        command += &format!(" --pps sim:{pps}");
    }
    let (offset, model) = (simulator.offset_ns, simulator.config.receiver.model.name());
    let sign = if offset < 0 { '-' } else { '+' };
    let (seconds, nanos) = (offset.abs() / 1_000_000_000, offset.abs() % 1_000_000_000);
    note(&format!(
        "Simulating a {model}; true time is this host's clock {sign}{seconds}.{nanos:09} s. Try:\n  \
         {command}\nType an event, such as antenna-loss, or press Ctrl-C to stop."
    ));
}

/// Reads events from standard input until it ends.
fn forward_events(events: &Sender<Event>) {
    // In a shell's background, the read then fails instead of stopping the whole process.
    let _ = SigSet::from(Signal::SIGTTIN).thread_block();
    let mut input = io::stdin().lock();
    loop {
        let mut line = Vec::new();
        let mut limited = input.by_ref().take(LONGEST_EVENT_LINE);
        if limited.read_until(b'\n', &mut line).unwrap_or(0) == 0 {
            return;
        }
        if limited.limit() == 0 || line.contains(&0) {
            note("gt87: standard input is not short lines of UTF-8 text; no more events are read");
            return;
        }
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{feff}').trim();
        match line.parse() {
            Ok(event) => drop(events.send(event)),
            Err(_) if line.is_empty() || line.starts_with('#') => {}
            Err(message) => note(&format!("gt87: {message}")),
        }
    }
}
