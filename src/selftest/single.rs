//! One run, second by second.

use super::scenario::Scenario;
use super::schedule::Schedule;
use super::tally::Tally;

/// How many seconds after a failure are shown with it.
const SECONDS_SHOWN_AFTER: u32 = 3;

/// Lives through one run, which its seed decides entirely. The error shows the first failure.
pub fn run(seed: u64, seconds: u64) -> Result<Tally, String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let scenario = Scenario::draw(&mut random, seconds);
    let mut world = scenario.build();
    let mut schedule = Schedule::new(&scenario, random);
    for _ in 0..seconds {
        let faults = schedule.next_second(&mut world);
        world.live(&faults);
        if let Some(failure) = world.oracle.failure().map(str::to_owned) {
            for _ in 0..SECONDS_SHOWN_AFTER {
                let faults = schedule.next_second(&mut world);
                world.live(&faults);
            }
            return Err(format!(
                "seed {seed}: {failure}\n{scenario:?}\n{}",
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
