//! The second that each version of ts2phc gives a pulse, going by its source.

use crate::selftest::{MILLI, SECOND};

/// One set-up of the manual.
#[derive(Clone, Copy, Debug)]
struct Ts2phc {
    /// From 4.4. Earlier versions round to the nearest second.
    rounds_up: bool,
    /// `ts2phc.nmea_delay`.
    correction: i64,
    /// It reads the pulse's stamp at most this long after the pulse.
    latency: i64,
}

/// `ts2phc.cfg` on a card with an interrupt, and on one that polls; `ts2phc-cm4-4.4.cfg`.
const SHIPPED: [Ts2phc; 4] = [
    Ts2phc::new(false, 0, MILLI / 2),
    Ts2phc::new(true, 0, MILLI / 2),
    Ts2phc::new(false, 0, POLL),
    Ts2phc::new(true, -350 * MILLI, POLL),
];
const POLL: i64 = 252 * MILLI;

impl Ts2phc {
    const fn new(rounds_up: bool, correction: i64, latency: i64) -> Self {
        Self {
            rounds_up,
            correction,
            latency,
        }
    }

    /// How many seconds ahead it labels a pulse, by how long after it the stamp and the RMC come.
    fn error(self, stamp: i64, rmc: i64) -> i64 {
        let estimate = stamp - rmc + self.correction;
        match self.rounds_up {
            true => estimate.div_euclid(SECOND) + 1,
            false => (estimate + SECOND / 2 - 1).div_euclid(SECOND),
        }
    }
}

/// For an RMC that left `rmc` after its pulse. A lie may have moved it up to `room` earlier.
/// The error only grows with the stamp's latency, so the two ends stand for all of its values.
pub fn suits_every_ts2phc(rmc: i64, room: i64) -> bool {
    SHIPPED
        .iter()
        .all(|ts2phc| ts2phc.error(0, rmc) >= 0 && ts2phc.error(ts2phc.latency, rmc + room) <= 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ptp::ts2phc::Timing;
    use crate::time::Span;

    /// The percentage of pulses that are labelled wrongly, over every latency of the stamp.
    fn wrong(ts2phc: Ts2phc, rmc_ms: i64) -> usize {
        let stamps = (0..1000).map(|step| ts2phc.latency * step / 999);
        let wrong = stamps.filter(|&stamp| ts2phc.error(stamp, rmc_ms * MILLI) != 0);
        wrong.count().div_ceil(10)
    }

    #[test]
    fn the_shipped_files_are_right_at_every_latency_and_the_plain_one_is_not() {
        for (ts2phc, rmc_ms) in SHIPPED
            .iter()
            .flat_map(|it| (5..=445).map(move |ms| (it, ms)))
        {
            assert_eq!(wrong(*ts2phc, rmc_ms), 0, "{ts2phc:?} at {rmc_ms} ms");
        }
        let uncorrected = Ts2phc::new(true, 0, POLL);
        assert_eq!([50, 200, 300].map(|ms| wrong(uncorrected, ms)), [81, 21, 0]);
        let suits = [-1, 1, 499, 500].map(|ms| suits_every_ts2phc(ms * MILLI, 0));
        assert_eq!(suits, [false, true, true, false]);
    }

    #[test]
    fn doctor_passes_no_timing_that_gives_a_wrong_second() {
        let mut passed = 0;
        for (rounds_up, is_polled) in [(false, false), (false, true), (true, false), (true, true)] {
            for correction in (-1000..=500).step_by(50).map(Span::from_millis) {
                let timing = Timing {
                    rounds_up,
                    correction,
                    is_polled,
                    both_edges: None,
                };
                let latency = if is_polled { POLL } else { MILLI };
                let ts2phc = Ts2phc::new(rounds_up, correction.nanos(), latency);
                for rmc_ms in (0..450).step_by(10) {
                    let rmc = Span::from_millis(rmc_ms);
                    if timing.is_right(rmc..=rmc) {
                        assert_eq!(wrong(ts2phc, rmc_ms), 0, "{timing:?} at {rmc_ms} ms");
                        passed += 1;
                    }
                }
            }
        }
        assert!(passed > 2000, "{passed}");
    }
}
