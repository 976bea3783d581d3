//! Failures reported from real stratum-1 servers. Those that involve the host's devices and
//! consumers, from 17 on, are tested against the built program.

use super::scene::{Scene, midnight, usual};
use crate::engine::{Event, Reason, Rules, Warning};
use crate::selftest::faults::{Faults, Stall};
use crate::selftest::scenario::leap_table;
use crate::selftest::setup::Setup;
use crate::selftest::{MICRO, MILLI, SECOND};
use crate::sim;
use crate::time::{DateWindow, LeapFlag, Span};

fn late(millis: i64) -> Faults {
    Faults {
        late: millis * MILLI,
        ..Faults::default()
    }
}

fn with_rules(rules: Rules) -> Setup {
    Setup { rules, ..usual() }
}

fn cold(seconds_to_fix: u32, seconds_to_confirm: u32) -> Setup {
    Setup {
        receiver: sim::Options {
            cold: true,
            seconds_to_fix,
            seconds_to_confirm,
            ..sim::Options::default()
        },
        ..usual()
    }
}

fn flags(scene: &mut Scene, seconds: usize) -> Vec<Option<LeapFlag>> {
    scene
        .healthy(seconds)
        .0
        .iter()
        .map(|record| record.sample.map(|sample| sample.leap))
        .collect()
}

#[test]
fn case_01_sentences_halfway_between_pulses() {
    let halfway = |second| late(if second % 2 == 0 { 430 } else { 470 });
    let mut scene = Scene::new(usual());
    scene
        .happen("burst-delay=50ms")
        .each(30, halfway)
        .skip(3)
        .assert_all_withheld(Reason::LateBurst);

    let mut scene = Scene::new(with_rules(Rules {
        burst_window: Span::from_millis(600),
        ..Rules::default()
    }));
    scene
        .happen("burst-delay=50ms")
        .each(30, halfway)
        .skip(3)
        .assert_all_served();
}

#[test]
fn case_02_sentences_more_than_a_second_late() {
    let mut scene = Scene::serving(usual());
    let ramp = scene
        .happen("burst-delay=50ms")
        .each(51, |second| late(45 + 20 * second));
    assert_eq!(ramp.pattern(), "#".repeat(12) + &".".repeat(39));
    // For longer than elapsed time alone could vouch for.
    scene
        .with(3000, late(1050))
        .skip(2)
        .assert_all_withheld(Reason::LabelJump);
    scene.healthy(10).skip(4).assert_all_served();

    let stall = |until| Faults {
        stall: Some(Stall {
            from: 0,
            until,
            serial: true,
            pulse: false,
        }),
        ..Faults::default()
    };
    assert_eq!(scene.with(3, stall(SECOND)).pattern(), "#..");
    assert_eq!(scene.with(1, stall(60 * MILLI)).pattern(), ".");
    let after = scene.healthy(3);
    assert_eq!(
        (after.pattern(), after.reasons()),
        (".##".into(), vec![Reason::Backlog])
    );
}

#[test]
fn case_03_label_attached_to_the_wrong_pulse() {
    let mut offsets = Vec::new();
    let trace = include_bytes!("../../../tests/data/manual-timing.trace");
    crate::trace::replay(
        &trace[..],
        |_| {},
        |output| {
            if let crate::engine::Output::Pulse(sample) = output {
                offsets.push((sample.truth.seconds(), sample.offset().nanos()));
            }
            Ok(())
        },
    )
    .unwrap();
    assert_eq!(
        offsets,
        [
            (1_811_808_003, -250_000),
            (1_811_808_004, -250_000),
            (1_811_808_005, -250_000)
        ]
    );
}

#[test]
fn case_04_satellite_lists_crowd_out_the_time_sentence() {
    let at = |baud| Setup {
        receiver: sim::Options {
            baud,
            trimmed: true,
            ..sim::Options::default()
        },
        ..usual()
    };
    let crowded = Faults {
        padding: 830,
        ..Faults::default()
    };
    Scene::new(at(38400))
        .with(30, crowded)
        .skip(3)
        .assert_all_served();
    Scene::new(at(9600))
        .with(120, crowded)
        .skip(3)
        .assert_all_withheld(Reason::Overrun);
    assert!(
        Reason::Overrun.remedy().contains("speed")
            && Reason::Overrun.remedy().contains("sentences off")
    );
}

#[test]
fn case_05_stale_leap_count_after_a_cold_start() {
    let mut scene = Scene::new(cold(5, 750));
    scene
        .healthy(755)
        .skip(7)
        .assert_all_withheld(Reason::LeapUnconfirmed);
    assert_eq!(
        flags(&mut scene, 6),
        [[None; 3], [Some(LeapFlag::None); 3]].concat()
    );
}

#[test]
fn case_06_leap_announced_for_the_wrong_month() {
    let mut scene = Scene::serving(Setup {
        start: midnight(2027, 7, 5),
        ..usual()
    });
    scene.happen("leap=2027-12-31");
    for turn in 0..900 {
        let seconds = scene
            .happen(["announce=on", "announce=off"][turn % 2])
            .healthy(1 + turn % 7);
        seconds.assert_all_served();
    }
    let (none, insert) = (Some(LeapFlag::None), Some(LeapFlag::Insert));
    for (end_of_day, expected) in [
        (midnight(2027, 8, 1), [none; 5]),
        (midnight(2027, 10, 1), [none; 5]),
        (midnight(2027, 12, 31), [none, none, insert, insert, insert]),
        (midnight(2028, 1, 1), [insert, insert, None, none, none]),
    ] {
        let mut scene = Scene::new(Setup {
            start: end_of_day - 12,
            ..usual()
        });
        scene.happen("leap=2027-12-31").healthy(10);
        assert_eq!(flags(&mut scene, 5), expected);
    }
}

#[test]
fn case_07_a_leap_that_was_never_scheduled() {
    for (day, start) in [
        ("2027-06-01", midnight(2027, 6, 2)),
        ("2027-12-31", midnight(2028, 1, 1)),
    ] {
        let mut scene = Scene::serving(Setup {
            start: start - 30,
            ..usual()
        });
        assert_eq!(
            flags(scene.happen(&format!("phantom-leap={day}")), 40),
            [Some(LeapFlag::None); 40]
        );
    }
}

#[test]
fn case_08_receiver_applies_a_real_leap_late() {
    let two_seconds_before = |leap: &str| {
        let mut scene = Scene::new(Setup {
            start: midnight(2028, 1, 1) - 12,
            ..usual()
        });
        scene.happen(leap).healthy(10);
        scene
    };
    for style in ["60", "60-early", "repeat-59", "repeat-00"] {
        let seconds = two_seconds_before(&format!("leap=2027-12-31,{style}")).healthy(5);
        assert_eq!(
            (seconds.pattern(), seconds.reasons()),
            ("##.##".into(), vec![Reason::LeapSecond]),
            "{style}"
        );
    }

    let mut scene = two_seconds_before("leap=2027-12-31,late-1200");
    scene
        .healthy(1203)
        .skip(3)
        .assert_all_withheld(Reason::LeapNotApplied);
    scene.healthy(5).assert_all_served();

    let mut scene = two_seconds_before("leap=2027-12-31,delete");
    assert_eq!(
        flags(&mut scene, 3),
        [LeapFlag::Delete, LeapFlag::None, LeapFlag::None].map(Some)
    );
    assert_eq!(LeapFlag::Delete as i32, 2);
}

#[test]
fn case_09_leap_table_expires() {
    let start = usual().start;
    for (expiry, warns_at_first) in [
        (None, true),
        (Some(start - 86_400), true),
        (Some(start + 20), false),
    ] {
        let mut scene = Scene::serving(with_rules(Rules {
            fast_start: true,
            ..Rules::default()
        }));
        expiry.into_iter().for_each(|expiry| {
            scene
                .world
                .tell(Event::LeapTable(&leap_table(None, expiry)))
        });
        assert_eq!(scene.warns(Warning::NoLeapTable), warns_at_first);
        scene.healthy(30).assert_all_served();
        assert!(scene.warns(Warning::NoLeapTable));
    }
}

#[test]
fn case_10_the_driver_invents_a_week_rollover() {
    let dates = DateWindow {
        not_before: midnight(2020, 1, 1),
        last_served: None,
    };
    for start in [
        midnight(2021, 10, 24) - 20,
        (1 << 31) - 20,
        midnight(2045, 3, 1),
    ] {
        let mut scene = Scene::serving(Setup {
            start,
            ..with_rules(Rules {
                dates,
                ..Rules::default()
            })
        });
        scene.healthy(30).assert_all_served();
        assert!(!scene.warns(Warning::RolledOver));
    }
}

#[test]
fn case_11_furuno_firmware_rolls_over() {
    const BACK_TO_2007: &str = "shift=-619315200";
    Scene::new(usual())
        .happen(BACK_TO_2007)
        .healthy(30)
        .skip(2)
        .assert_all_withheld(Reason::DateTooEarly);
    Scene::serving(usual())
        .happen(BACK_TO_2007)
        .healthy(30)
        .skip(1)
        .assert_all_withheld(Reason::DateTooEarly);

    let mut scene = Scene::serving(Setup {
        start: midnight(2032, 8, 15) + 60,
        ..usual()
    });
    assert!(!scene.warns(Warning::RolledOver));
    scene
        .happen("power-loss")
        .healthy(30)
        .skip(15)
        .assert_all_served();
    assert!(scene.warns(Warning::RolledOver));
}

#[test]
fn case_12_host_clock_far_off_at_boot() {
    let years = usual().start * SECOND;
    let mut scene = Scene::new(Setup {
        host_offset: years,
        ..usual()
    });
    assert_eq!(
        scene.healthy(13).last().sample.unwrap().offset().nanos(),
        years
    );
    // The edge is stamped, and fetched only after the step.
    let stall = Stall {
        from: 0,
        until: 20 * MILLI,
        serial: false,
        pulse: true,
    };
    let step = Faults {
        step: Some((10 * MILLI, years - 7 * MICRO)),
        stall: Some(stall),
        ..Faults::default()
    };
    scene
        .with(1, step)
        .assert_all_withheld(Reason::ClockStepped);
    let after = scene.healthy(10);
    after.assert_all_served();
    assert_eq!(after.last().sample.unwrap().offset().nanos(), 7 * MICRO);
}

#[test]
fn case_13_bad_time_sent_before_the_first_fix() {
    let mut scene = Scene::new(cold(300, 10));
    scene
        .happen("command=PERDAPI,PPS,LEGACY,1,0,200,0,0,1000")
        .healthy(300)
        .skip(2)
        .assert_all_withheld(Reason::NoTime);
    scene.healthy(20).skip(14).assert_all_served();
}

#[test]
fn case_14_wrong_edge() {
    let inverted = Faults {
        inverted: true,
        ..Faults::default()
    };
    Scene::new(Setup {
        both_edges: true,
        ..usual()
    })
    .with(30, inverted)
    .skip(3)
    .assert_all_served();

    let mut scene = Scene::new(usual());
    scene
        .with(30, inverted)
        .skip(3)
        .assert_all_withheld(Reason::WrongEdge);
    assert!(Reason::WrongEdge.remedy().contains("pps-edge") && !scene.warns(Warning::NarrowPulse));

    for both_edges in [false, true] {
        let mut scene = Scene::new(Setup {
            both_edges,
            ..usual()
        });
        scene
            .happen("command=PERDAPI,PPS,LEGACY,1,0,20,0,0,1000")
            .healthy(10)
            .skip(4)
            .assert_all_served();
        assert_eq!(scene.warns(Warning::NarrowPulse), !both_edges);
    }
}

#[test]
fn case_15_stray_pulses() {
    let mut scene = Scene::serving(usual());
    scene
        .with(
            10,
            Faults {
                strays: [Some(2 * MILLI), Some(400 * MILLI)],
                ..Faults::default()
            },
        )
        .assert_all_served();
    assert_eq!(scene.world.engine.counters().stray_edges, 20);
    scene.healthy(1);
    scene
        .with(
            1,
            Faults {
                lost_pulse: true,
                ..Faults::default()
            },
        )
        .assert_all_withheld(Reason::NoPulse);
    // The same edge reported again.
    scene
        .with(
            5,
            Faults {
                echo: Some(0),
                ..Faults::default()
            },
        )
        .assert_all_served();
    for ppm in [80_000, -80_000, 0] {
        scene
            .with(
                1,
                Faults {
                    slew: Some((SECOND / 3, ppm)),
                    ..Faults::default()
                },
            )
            .assert_all_served();
        scene.healthy(60).assert_all_served();
    }
}

#[test]
fn case_16_pulses_outlive_the_antenna() {
    for holdover in [0, 15] {
        let mut scene = Scene::serving(with_rules(Rules {
            holdover: Span::from_secs(holdover),
            ..Rules::default()
        }));
        assert!(!scene.warns(Warning::SatellitesLost));
        scene.happen("antenna-loss=20").with(
            1,
            Faults {
                in_denial: true,
                ..Faults::default()
            },
        );
        assert!(scene.warns(Warning::SatellitesLost));
        scene
            .with(
                19,
                Faults {
                    in_denial: true,
                    ..Faults::default()
                },
            )
            .assert_all_served();

        scene.healthy(1 + holdover as usize).assert_all_served();
        assert_eq!(
            (
                scene.warns(Warning::Holdover),
                scene.warns(Warning::SatellitesLost)
            ),
            (holdover > 0, false)
        );
        scene.healthy(100).assert_all_withheld(Reason::NoFix);
        assert!(!scene.warns(Warning::Holdover));
        scene
            .happen("antenna-return")
            .healthy(10)
            .skip(6)
            .assert_all_served();
    }
}
