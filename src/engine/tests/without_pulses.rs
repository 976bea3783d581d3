//! Seconds timed from the bursts alone. The oracle checks where each one is placed.

use super::scene::{Scene, usual};
use crate::engine::{Reason, Rules};
use crate::selftest::MILLI;
use crate::selftest::faults::Faults;
use crate::selftest::setup::Setup;

fn serving(crystal_ppm: i64) -> Scene {
    let rules = Rules {
        has_pulses: false,
        ..Rules::default()
    };
    Scene::serving(Setup {
        rules,
        crystal_ppm,
        ..usual()
    })
}

fn lost() -> Faults {
    Faults {
        lost_burst: true,
        ..Faults::default()
    }
}

#[test]
fn a_burst_is_served_within_the_usual_scatter_or_a_widened_window() {
    let late = |millis| Faults {
        late: millis * MILLI,
        ..Faults::default()
    };
    serving(0).with(10, late(8)).assert_all_served();
    serving(0)
        .with(10, late(120))
        .skip(1)
        .assert_all_withheld(Reason::LateBurst);
    let rules = Rules {
        has_pulses: false,
        burst_window: crate::time::Span::from_millis(400),
        ..Rules::default()
    };
    Scene::serving(Setup { rules, ..usual() })
        .with(10, late(50))
        .assert_all_served();
}

#[test]
fn the_rhythm_follows_a_poor_crystal_even_across_a_long_silence() {
    for crystal_ppm in [-495, 495] {
        let mut scene = serving(crystal_ppm);
        assert!(scene.healthy(700).last().served());
        scene.with(1600, lost());
        assert!(scene.healthy(5).last().served());
    }
}

#[test]
fn a_lost_burst_is_not_blamed_on_a_pulse() {
    let mut scene = serving(0);
    let seconds = scene.each(6, |second| {
        if second == 1 {
            lost()
        } else {
            Faults::default()
        }
    });
    assert_eq!(
        (seconds.pattern().as_str(), seconds.reasons()),
        ("##.###", vec![Reason::LateBurst])
    );
}

#[test]
fn one_late_burst_after_a_long_silence_does_not_set_the_rhythm() {
    let mut scene = serving(0);
    scene.with(2000, lost());
    scene.with(
        1,
        Faults {
            late: 380 * MILLI,
            ..Faults::default()
        },
    );
    assert_eq!(scene.healthy(5).pattern(), "...##");
}
