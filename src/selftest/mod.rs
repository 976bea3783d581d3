//! Runs the engine through overlapping faults in simulated time, and judges it by true time.
//!
//! Times here are plain nanoseconds of true time since the start of a run, so that the judging
//! shares no arithmetic with what is judged.

pub mod faults;
mod host;
mod lies;
pub mod oracle;
pub mod parallel;
pub mod plot;
mod schedule;
pub mod servers;
pub mod tally;
pub mod time_daemon;
mod wire;
pub mod world;

use plot::Plot;
use schedule::Schedule;
use tally::Tally;

pub const SECOND: i64 = 1_000_000_000;
pub const MILLI: i64 = 1_000_000;
pub const MICRO: i64 = 1_000;
/// How many seconds after a failure are shown with it.
const AFTERMATH: u32 = 3;

/// Lives through one run, which its seed decides entirely. The error shows the first failure.
pub fn run(seed: u64, seconds: u64) -> Result<Tally, String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let plot = Plot::draw(&mut random, seconds);
    let mut world = plot.build();
    let mut schedule = Schedule::new(&plot, random);
    for _ in 0..seconds {
        let faults = schedule.next_second(&mut world);
        world.live(&faults);
        if let Some(failure) = world.oracle.failure().map(str::to_owned) {
            for _ in 0..AFTERMATH {
                let faults = schedule.next_second(&mut world);
                world.live(&faults);
            }
            return Err(format!(
                "seed {seed}: {failure}\n{plot:?}\n{}",
                world.oracle.recent_seconds()
            ));
        }
    }
    Ok(Tally {
        runs: 1,
        faults: schedule.started,
        ..world.oracle.tally
    })
}
