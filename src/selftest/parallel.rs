//! Many runs, shared among threads.

use super::tally::Tally;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Adds up the runs of consecutive seeds, and calls `finished` after each. A failure stops them all.
pub fn run(
    first_seed: u64,
    runs: u64,
    seconds: u64,
    jobs: usize,
    finished: impl Fn() + Sync,
) -> Result<Tally, String> {
    let next = AtomicU64::new(0);
    let work = || -> Result<Tally, String> {
        let mut total = Tally::default();
        while let Some(run) = Some(next.fetch_add(1, Relaxed)).filter(|&run| run < runs) {
            let tally = super::run(first_seed.wrapping_add(run), seconds);
            total.add(tally.inspect_err(|_| next.store(runs, Relaxed))?);
            finished();
        }
        Ok(total)
    };
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..jobs).map(|_| scope.spawn(work)).collect();
        let mut total = Tally::default();
        for worker in workers {
            total.add(worker.join().expect("no worker panics")?);
        }
        Ok(total)
    })
}
