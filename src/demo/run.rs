//! The demo as lines of text, on the monitor's screen or on the page.

use super::consumer::Received;
use super::simulation::Simulation;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::log;
use crate::base::process::{StopSignals, print};
use crate::engine::{Reason, Verdict};
use crate::report::units::count;
use crate::sim::{Event, Model};
use crate::time::Label;
use crate::ui::monitor::Monitor;
use crate::ui::style::Tone;
use crate::web;
use std::net::SocketAddr;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use tracing::level_filters::LevelFilter;

/// Long enough for a cold start, samples, a fault and samples again.
const FULL_SECONDS: u64 = 20;
const SAMPLES_BEFORE_FAULT: u64 = 4;
/// The receiver's first second begins up to this long after the start.
const LEAD_IN: Duration = Duration::from_millis(1100);
const POLL_INTERVAL: Duration = Duration::from_millis(100);
const ON_PAGE: &str = "The receiver is simulated, and loses its antenna for ten seconds every two minutes. Ctrl-C ends the demo.\n";

#[derive(Default)]
struct Tally {
    right: u64,
    wrong: u64,
}

impl Tally {
    fn add(&mut self, sample: &Received) {
        self.right += u64::from(sample.is_true);
        self.wrong += u64::from(!sample.is_true);
    }
}

pub enum Display {
    Lines,
    Monitor,
    Web(SocketAddr),
}

/// Returns a sentence that sums up the samples. A wrong one is an error.
pub fn run(model: Model, seconds: Option<u64>, display: Display) -> Outcome<String> {
    log::start(LevelFilter::OFF);
    let Tally { right, wrong } = match display {
        Display::Lines => in_lines(model, seconds.unwrap_or(FULL_SECONDS))?,
        Display::Monitor => on_screen(model, seconds)?,
        Display::Web(address) => on_page(model, seconds, address)?,
    };
    if wrong > 0 {
        let wrong = count(wrong, "sample");
        let message = format!("{wrong} differed from true time. That is a bug: please report it");
        return Err(Failure::new(Code::Software, message));
    }
    if right == 0 {
        return Ok("It ended before the first sample, which takes 6 to 10 seconds.".into());
    }
    Ok(count(right, "sample") + ", each borne out by the simulator's true time.")
}

fn is_over(began: Instant, seconds: u64) -> bool {
    began.elapsed() >= Duration::from_secs(seconds) + LEAD_IN
}

fn on_screen(model: Model, seconds: Option<u64>) -> Outcome<Tally> {
    let monitor = Monitor::new()?.simulated("a antenna");
    // Running free, the receiver shows the real wander of the host's clock on the plot.
    let mut simulation = Simulation::start(model, 2, true, None)?;
    let (began, mut tally, mut antenna) = (Instant::now(), Tally::default(), true);
    let shown = monitor.run(simulation.location.clone(), |key| {
        if key == Some(b'a') {
            antenna = !antenna;
            simulation.set_antenna(antenna);
        }
        while let Some(sample) = simulation.consumer.receive() {
            tally.add(&sample);
        }
        !seconds.is_some_and(|seconds| is_over(began, seconds))
    });
    simulation.stop().and(shown).map(|()| tally)
}

fn on_page(model: Model, seconds: Option<u64>, address: SocketAddr) -> Outcome<Tally> {
    let mut signals = StopSignals::catch()?;
    let mut simulation = Simulation::start(model, 2, true, None)?;
    let (began, mut tally) = (Instant::now(), Tally::default());
    let shown = web::start(web::Options {
        address,
        location: simulation.location.clone(),
        shows_position: false,
        is_simulated: true,
    })
    .and_then(|url| print(&format!("The page is at {url}\n{ON_PAGE}")));
    let mut has_antenna = true;
    while shown.is_ok() && !signals.came() && !seconds.is_some_and(|it| is_over(began, it)) {
        let is_due = began.elapsed().as_secs() % 120 < 110;
        if std::mem::replace(&mut has_antenna, is_due) != is_due {
            simulation.set_antenna(is_due);
        }
        while let Some(sample) = simulation.consumer.receive() {
            tally.add(&sample);
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    simulation.stop().and(shown).map(|()| tally)
}

fn in_lines(model: Model, seconds: u64) -> Outcome<Tally> {
    let signals = StopSignals::catch()?;
    let (watcher, verdicts) = mpsc::sync_channel(64);
    let seconds_per_step = if seconds < FULL_SECONDS { 1 } else { 2 };
    let mut simulation = Simulation::start(model, seconds_per_step, false, Some(watcher))?;
    let printed = print_seconds(&mut simulation, &verdicts, seconds, signals);
    simulation.stop().and(printed)
}

fn print_seconds(
    simulation: &mut Simulation,
    verdicts: &Receiver<Verdict>,
    seconds: u64,
    mut signals: StopSignals,
) -> Outcome<Tally> {
    let began = Instant::now();
    print(&introduction(simulation))?;
    let mut tally = Tally::default();
    let mut fault = match seconds {
        ..FULL_SECONDS => Fault::Over,
        _ => Fault::Planned,
    };
    while !is_over(began, seconds) && !signals.came() {
        let Ok(verdict) = verdicts.recv_timeout(POLL_INTERVAL) else {
            continue;
        };
        fault = fault.next(verdict, &tally, simulation)?;
        // A sample is sent before its verdict.
        match verdict.outcome {
            // The receiver has not had its first second yet.
            Err(Reason::NoData | Reason::NoTps1) if began.elapsed() < 2 * LEAD_IN => {}
            Err(reason) => print(&withheld_line(reason))?,
            Ok(_) => {
                if let Some(sample) = simulation.consumer.receive() {
                    tally.add(&sample);
                    print(&sample_line(&sample))?;
                }
            }
        }
    }
    Ok(tally)
}

/// The demo's second half, in which the receiver's labels go wrong for a while.
#[derive(Clone, Copy)]
enum Fault {
    Planned,
    Injected,
    Detected,
    Over,
}

impl Fault {
    fn next(self, verdict: Verdict, tally: &Tally, simulation: &Simulation) -> Outcome<Self> {
        Ok(match self {
            Self::Planned if tally.right >= SAMPLES_BEFORE_FAULT => {
                simulation.send(Event::Shift(1));
                Self::Injected
            }
            Self::Injected if verdict.outcome == Err(Reason::LabelJump) => {
                print(
                    "\nNow the receiver names the wrong second for a while, with good checksums.\n",
                )?;
                simulation.send(Event::Shift(0));
                Self::Detected
            }
            Self::Detected if verdict.outcome.is_ok() => {
                print("\nIt is right again.\n")?;
                Self::Over
            }
            unchanged => unchanged,
        })
    }
}

fn introduction(simulation: &Simulation) -> String {
    let (model, offset) = (simulation.model.name(), simulation.offset);
    format!(
        "A simulated {model} feeds the real daemon, which feeds a private socket.\n\
         No clock is set, and no time daemon is touched.\n\n\
         True time is this host's clock {offset} s: that is the offset to find.\n\
         Each second ends in a sample or in a reason.\n\n\
         The receiver starts cold. What takes it minutes takes seconds here.\n"
    )
}

fn withheld_line(reason: Reason) -> String {
    let name = Tone::Notice.paint(&format!("{:18}", reason.name()));
    format!("  {name}  {}\n", reason.meaning())
}

fn sample_line(sample: &Received) -> String {
    let (tone, judgement) = match sample.is_true {
        true => (Tone::Good, "right"),
        false => (Tone::Bad, "WRONG"),
    };
    format!(
        "  {}  {}Z  offset {:+.9} s  {}\n",
        tone.paint(&format!("{:18}", "sample")),
        Label::from_unix(sample.second),
        sample.offset_seconds,
        tone.paint(judgement)
    )
}
