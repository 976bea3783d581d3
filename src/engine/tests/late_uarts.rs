//! Serial ports that hand bytes over long after they came, and those that are faster than the wire.

use super::scene::{Scene, usual};
use super::script::{START, Script, burst, ms};
use crate::engine::{Edge, Reason, Rules};
use crate::esip::frame;
use crate::selftest::faults::Faults;
use crate::selftest::setup::Setup;
use crate::time::Span;

/// Every size of read, with bursts of about 900, 1100, 2100 and 2900 bytes.
fn ports() -> impl Iterator<Item = Setup> {
    [16, 62, 1024, 4096].into_iter().flat_map(|read_size| {
        [0, 200, 1200, 2000].map(|extra_bytes| Setup {
            read_size,
            extra_bytes,
            ..usual()
        })
    })
}

#[test]
fn a_long_burst_is_served_however_it_is_handed_over() {
    for mut setup in ports() {
        for has_pulses in [true, false] {
            setup.rules.has_pulses = has_pulses;
            // The oracle also checks where a second without a pulse is placed.
            Scene::serving(setup.clone())
                .healthy(20)
                .assert_all_served();
        }
    }
}

#[test]
fn the_end_of_an_inverted_pulse_is_never_served() {
    let inverted = Faults {
        inverted: true,
        ..Faults::default()
    };
    for setup in ports() {
        for width in [100, 200, 300, 500] {
            let mut scene = Scene::new(setup.clone());
            scene.happen(&format!("command=PERDAPI,PPS,LEGACY,1,0,{width},0,0,1000"));
            let seconds = scene.with(15, inverted);
            assert_eq!(seconds.pattern(), ".".repeat(15), "{width} ms, {setup:?}");
            assert!(
                seconds.reasons().contains(&Reason::WrongEdge),
                "{width} ms, {setup:?}"
            );
        }
    }
}

#[test]
fn a_burst_that_outruns_the_wire_is_served() {
    let mut script = Script::new(Rules::default());
    let served = script.run_with(6, |script| {
        script.edge(Edge::Assert, Span::ZERO);
        // About 350 bytes, which would take 90 ms, are all there 50 ms after the pulse.
        let bytes: String = burst(START + script.second + 1)
            .split(' ')
            .map(frame)
            .collect();
        script.bytes(ms(50), bytes.as_bytes());
        script.next()
    });
    assert_eq!(served, "...###");
}

#[test]
fn a_burst_that_runs_past_its_pulse_is_not_taken_for_a_fast_one() {
    let mut script = Script::new(Rules::default());
    let served = script.run_with(10, |script| {
        script.edge(Edge::Assert, Span::ZERO);
        // These 3600 bytes took 938 ms, so they name the pulse that has just gone.
        let mut bytes: String = burst(START + script.second).split(' ').map(frame).collect();
        bytes += &"\n".repeat(3600 - bytes.len());
        script.bytes(ms(20), bytes.as_bytes());
        script.next()
    });
    assert_eq!(served, "..........");
}
