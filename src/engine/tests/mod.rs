//! The engine in simulated time. `Scene` runs it under the simulation's oracle, which fails any
//! wrong sample, wrong flag or slow recovery; `Script` feeds it sentences written by hand.

mod alignment;
mod bursts;
mod causes;
mod dates;
mod disputes;
mod false_pulses;
mod field_failures;
mod health;
mod late_uarts;
mod leaps;
mod models;
mod options;
mod position;
mod pulses;
mod reloads;
pub mod scene;
mod script;
mod without_pulses;
mod witnesses;

/// `gt87 selftest` runs far more of these, in an optimised build.
#[test]
fn hours_of_overlapping_faults() {
    let mut tally = crate::selftest::tally::Tally::default();
    for seed in 1..=40 {
        tally.add(crate::selftest::run(seed, 900).unwrap_or_else(|failure| panic!("{failure}")));
    }
    assert!(
        tally.faults > 1000 && tally.lies > 1000 && tally.served > 15_000,
        "it tested little: {tally:?}"
    );
}

/// Each has shown a fault of the engine or of the oracle.
#[test]
fn seeds_with_rare_coincidences() {
    for seed in [
        8742, 9486, 32_042, 37_803, 39_129, 45_684, 48_317, 48_754, 55_912, 56_383, 64_971, 68_417,
        70_282, 80_868, 83_253,
    ] {
        crate::selftest::run(seed, 3600).unwrap_or_else(|failure| panic!("{failure}"));
    }
}
