//! `gt87 demo`

use crate::demo::stage;

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::log;
use crate::base::process::StopSignals;
use crate::base::process::print;
use crate::engine::{Reason, Verdict};
use crate::report::units::count;
use crate::sim::Event;
use crate::time::{Label, Span};
use crate::ui::monitor::Monitor;
use crate::ui::style::Tone;
use stage::{Received, Stage};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use tracing::level_filters::LevelFilter;

/// Long enough for the whole story: a cold start, samples, a fault and samples again.
const STORY_SECONDS: u64 = 20;
const SAMPLES_BEFORE_FAULT: u64 = 4;
/// The receiver's first second begins up to this long after the start.
const LEAD_IN: Duration = Duration::from_millis(1100);
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

const NEXT_STEPS: &str = "
With a real receiver, name its port and its pulse:

  sudo gt87 run --device /dev/ttyS0 --pps /dev/pps0 \\
    --sock /run/chrony.gt87.sock

Then add this line to chrony.conf, and restart chronyd:

  refclock SOCK /run/chrony.gt87.sock refid GNSS poll 2 prefer

For ntpd give `--shm 1` instead; `gt87 config ntpsec` prints its lines.
`gt87 status` says whether time is served, and `gt87 doctor` what to mend.
";

/// Run the whole path on a simulated receiver; no hardware or root needed
///
/// The real daemon reads a simulated GT-87 and feeds a private socket. Each sample is read from
/// that socket and compared with the simulator's true time. No clock is set, and the host's time
/// daemon and configuration are not touched.
#[derive(clap::Args)]
pub struct Args {
    /// Stop after this many of the receiver's seconds [default: 20; with --monitor, no limit]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    seconds: Option<u32>,
    /// Watch it on the live screen of `gt87 monitor`, where the key `a` pulls the antenna
    #[arg(long)]
    monitor: bool,
}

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

pub fn run(args: Args) -> Outcome {
    log::start(LevelFilter::OFF);
    let seconds = args.seconds.map(u64::from);
    let Tally { right, wrong } = match args.monitor {
        true => on_screen(seconds)?,
        false => in_lines(seconds.unwrap_or(STORY_SECONDS))?,
    };
    if wrong > 0 {
        let wrong = count(wrong, "sample");
        let message = format!("{wrong} differed from true time. That is a bug: please report it");
        return Err(Failure::new(Code::Software, message));
    }
    let result = match right {
        0 => "It ended before the first sample, which takes 6 to 10 seconds.".into(),
        _ => format!(
            "{}, each borne out by the simulator's true time.",
            count(right, "sample")
        ),
    };
    print(&format!("\n{result}\n{NEXT_STEPS}"))
}

fn is_over(began: Instant, seconds: u64) -> bool {
    began.elapsed() >= Duration::from_secs(seconds) + LEAD_IN
}

fn on_screen(seconds: Option<u64>) -> Outcome<Tally> {
    let monitor = Monitor::new()?.simulated("a antenna");
    // Running free, the receiver shows the real wander of the host's clock on the plot.
    let mut stage = Stage::start(2, true, None)?;
    let (began, mut tally, mut antenna) = (Instant::now(), Tally::default(), true);
    let shown = monitor.run(stage.location.clone(), |key| {
        if key == Some(b'a') {
            antenna = !antenna;
            stage.send(antenna_event(antenna));
        }
        while let Some(sample) = stage.consumer.receive() {
            tally.add(&sample);
        }
        !seconds.is_some_and(|seconds| is_over(began, seconds))
    });
    stage.stop().and(shown).map(|()| tally)
}

fn antenna_event(connected: bool) -> Event {
    match connected {
        true => Event::AntennaReturn,
        false => Event::AntennaLoss { lag_seconds: 0 },
    }
}

fn in_lines(seconds: u64) -> Outcome<Tally> {
    let signals = StopSignals::catch()?;
    let (watcher, verdicts) = mpsc::sync_channel(64);
    let stage_seconds = if seconds < STORY_SECONDS { 1 } else { 2 };
    let mut stage = Stage::start(stage_seconds, false, Some(watcher))?;
    let told = tell(&mut stage, &verdicts, seconds, signals);
    stage.stop().and(told)
}

fn tell(
    stage: &mut Stage,
    verdicts: &Receiver<Verdict>,
    seconds: u64,
    mut signals: StopSignals,
) -> Outcome<Tally> {
    let began = Instant::now();
    print(&introduction(stage.offset))?;
    let mut tally = Tally::default();
    let mut fault = match seconds {
        ..STORY_SECONDS => Fault::Over,
        _ => Fault::Planned,
    };
    while !is_over(began, seconds) && !signals.came() {
        let Ok(verdict) = verdicts.recv_timeout(BETWEEN_LOOKS) else {
            continue;
        };
        fault = fault.next(verdict, &tally, stage)?;
        // A sample is sent before its verdict.
        match verdict.outcome {
            // The receiver has not had its first second yet.
            Err(Reason::NoData | Reason::NoTps1) if began.elapsed() < 2 * LEAD_IN => {}
            Err(reason) => print(&withheld_line(reason))?,
            Ok(_) => {
                if let Some(sample) = stage.consumer.receive() {
                    tally.add(&sample);
                    print(&sample_line(&sample))?;
                }
            }
        }
    }
    Ok(tally)
}

/// The story's second half, in which the receiver's labels go wrong for a while.
#[derive(Clone, Copy)]
enum Fault {
    Planned,
    Staged,
    Showing,
    Over,
}

impl Fault {
    fn next(self, verdict: Verdict, tally: &Tally, stage: &Stage) -> Outcome<Self> {
        Ok(match self {
            Self::Planned if tally.right >= SAMPLES_BEFORE_FAULT => {
                stage.send(Event::Shift(1));
                Self::Staged
            }
            Self::Staged if verdict.outcome == Err(Reason::LabelJump) => {
                print(
                    "\nNow the receiver names the wrong second for a while, with good checksums.\n",
                )?;
                stage.send(Event::Shift(0));
                Self::Showing
            }
            Self::Showing if verdict.outcome.is_ok() => {
                print("\nIt is right again.\n")?;
                Self::Over
            }
            unchanged => unchanged,
        })
    }
}

fn introduction(offset: Span) -> String {
    format!(
        "A simulated GT-87 feeds the real daemon, which feeds a private socket.\n\
         No clock is set, and no time daemon is touched.\n\n\
         True time is this host's clock {offset} s: that is the offset to find.\n\
         Each second ends in a sample or in a reason.\n\n\
         The receiver starts cold. What takes it minutes takes seconds here.\n"
    )
}

fn withheld_line(reason: Reason) -> String {
    let name = Tone::Notice.paint(&format!("{:16}", reason.name()));
    format!("  {name}  {}\n", reason.meaning())
}

fn sample_line(sample: &Received) -> String {
    let (tone, judgement) = match sample.is_true {
        true => (Tone::Good, "right"),
        false => (Tone::Bad, "WRONG"),
    };
    format!(
        "  {}  {}Z  offset {:+.9} s  {}\n",
        tone.paint(&format!("{:16}", "sample")),
        Label::from_unix(sample.second),
        sample.offset_seconds,
        tone.paint(judgement)
    )
}
