//! `gt87 selftest`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::print;
use crate::config::values::{count_of, span_between, whole};
use crate::selftest::parallel;
use crate::time::Span;
use indicatif::ProgressBar;

/// Run the engine through simulated days of overlapping faults, judged by true time
///
/// It touches no device and no clock. The time is split into runs, each decided by its own seed;
/// a failure prints that seed and the seconds around it, and exits 70.
#[derive(clap::Args)]
pub struct Args {
    /// How many days to simulate
    #[arg(long, value_name = "N", default_value = "30", value_parser = count_of("1day", 1))]
    days: u32,
    /// The first run's seed; the others count on from it
    #[arg(long, value_name = "N", default_value = "1", value_parser = whole(0..=u64::MAX, ""))]
    seed: u64,
    /// How long each run lasts
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = span_between("1m", "366days"))]
    run_length: Span,
    /// How many threads to use [default: one for each processor]
    #[arg(long, value_name = "N", value_parser = whole(1..=1024_u16, ""))]
    jobs: Option<u16>,
}

pub fn run(args: Args) -> Outcome {
    let seconds = args.run_length.round_seconds().0.unsigned_abs();
    let runs = (u64::from(args.days) * 86_400).div_ceil(seconds);
    let jobs = args.jobs.map_or_else(
        || std::thread::available_parallelism().map_or(1, usize::from),
        usize::from,
    );
    let progress = ProgressBar::new(runs);
    let total = parallel::run(args.seed, runs, seconds, jobs, || progress.inc(1));
    progress.finish_and_clear();
    let failed = |message| Failure::new(Code::Software, message);
    let total = total.map_err(failed)?;
    print(&total.to_string())?;
    total.check_share().map_err(failed)
}
