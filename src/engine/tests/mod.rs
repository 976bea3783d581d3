//! The engine in simulated time. `Scene` runs it under the simulation's oracle, which fails any
//! wrong sample, wrong flag or slow recovery; `Script` feeds it sentences written by hand.

mod alignment;
mod bursts;
mod dates;
mod false_pulses;
mod field_failures;
mod health;
mod leaps;
mod options;
mod pulses;
mod scene;
mod script;
mod without_pulses;

/// `gt87 selftest` runs far more of these, in an optimised build.
#[test]
fn hours_of_overlapping_faults() {
    for seed in 1..=40 {
        let tally = crate::selftest::run(seed, 900).unwrap_or_else(|failure| panic!("{failure}"));
        assert!(
            tally.faults > 10 && tally.served > 0,
            "seed {seed} tested nothing: {tally:?}"
        );
    }
}
