//! `gt87 selftest`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::print;
use crate::config::values::span_between;
use crate::selftest::tally::Tally;
use crate::time::Span;
use indicatif::ProgressBar;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Run the engine through simulated days of overlapping faults, judged by true time
///
/// It touches no device and no clock. The time is split into runs, each decided by its own seed;
/// a failure prints that seed and the seconds around it, and exits 70.
#[derive(clap::Args)]
pub struct Args {
    /// How many days to simulate
    #[arg(long, value_name = "N", default_value = "30", value_parser = clap::value_parser!(u32).range(1..))]
    days: u32,
    /// The first run's seed; the others count on from it
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// How long each run lasts
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = span_between("1m", "366days"))]
    run_length: Span,
    /// How many threads to use [default: one for each processor]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

pub fn run(args: Args) -> Outcome {
    let seconds = args.run_length.round_seconds().0.unsigned_abs();
    let runs = (u64::from(args.days) * 86_400).div_ceil(seconds);
    let jobs = args.jobs.map_or_else(
        || std::thread::available_parallelism().map_or(1, usize::from),
        usize::from,
    );
    let (next, total, progress) = (
        AtomicU64::new(0),
        Mutex::new(Tally::default()),
        ProgressBar::new(runs),
    );
    let work = || {
        while let Some(run) = Some(next.fetch_add(1, Relaxed)).filter(|&run| run < runs) {
            let tally = crate::selftest::run(args.seed.wrapping_add(run), seconds)
                .inspect_err(|_| next.store(runs, Relaxed))?;
            total.lock().expect("no worker panics").add(tally);
            progress.inc(1);
        }
        Ok(())
    };
    let result: Result<(), String> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..jobs).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().expect("no worker panics"))
    });
    progress.finish_and_clear();
    result.map_err(|failure| Failure::new(Code::Software, failure))?;
    let total = *total.lock().expect("no worker panics");
    print(&total.to_string())?;
    total
        .check_share()
        .map_err(|failure| Failure::new(Code::Software, failure))
}
