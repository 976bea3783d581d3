//! The grid, the edges and the stamps.

use super::scene::{Scene, usual};
use super::script::{START, Script, burst, ms};
use crate::engine::{Edge, Event, Reason, Rules};
use crate::selftest::faults::Faults;
use crate::selftest::setup::Setup;
use crate::selftest::{MILLI, SECOND};
use crate::time::Span;

/// A second with these edges, and a burst 50 ms after `phase`.
pub fn edges(script: &mut Script, phase: Span, edges: &[(Edge, Span)]) -> Result<i64, Reason> {
    let burst_at = phase + ms(54);
    edges
        .iter()
        .filter(|(_, at)| *at < burst_at)
        .for_each(|&(edge, at)| script.edge(edge, at));
    script.sentences(burst_at, &burst(START + script.second + 1));
    edges
        .iter()
        .filter(|(_, at)| *at >= burst_at)
        .for_each(|&(edge, at)| script.edge(edge, at));
    script.next()
}

fn pulse_at(script: &mut Script, phase: Span) -> Result<i64, Reason> {
    edges(script, phase, &[(Edge::Assert, phase)])
}

fn lost() -> Faults {
    Faults {
        lost_pulse: true,
        ..Faults::default()
    }
}

#[test]
fn a_pulse_must_lie_within_the_tolerance() {
    for (micros, served) in [(1490, "#"), (1510, "."), (-1490, "#"), (-1510, ".")] {
        let mut script = Script::serving(Rules::default());
        let at = Span::from_micros(micros);
        assert_eq!(
            script.run_with(1, |script| edges(script, Span::ZERO, &[(Edge::Assert, at)])),
            served,
            "{micros} us"
        );
        assert_eq!(
            script.reason(),
            (served == ".").then_some(Reason::StrayPulses)
        );
    }
}

#[test]
fn a_short_gap_costs_only_its_seconds_even_on_a_poor_crystal() {
    for crystal_ppm in [-200, 200] {
        let rules = Rules {
            pulse_tolerance: Span::from_micros(20),
            ..Rules::default()
        };
        let mut scene = Scene::serving(Setup {
            crystal_ppm,
            rules,
            ..usual()
        });
        scene.with(9, lost()).assert_all_withheld(Reason::NoPulse);
        scene.healthy(3).assert_all_served();
        scene.with(10, lost());
        assert_eq!(scene.healthy(4).pattern(), "..##");
    }
}

#[test]
fn the_grid_follows_a_crystal_that_warms_up() {
    let mut script = Script::serving(Rules {
        pulse_tolerance: Span::from_micros(50),
        ..Rules::default()
    });
    let served = script.run_with(100, |script| {
        pulse_at(script, Span::from_micros((script.second - 4).pow(2)))
    });
    assert_eq!(served, "#".repeat(100));
}

#[test]
fn a_new_grid_is_served_neither_beside_the_old_one_nor_in_its_place() {
    let mut script = Script::serving(Rules::default());
    let both = [(Edge::Assert, Span::ZERO), (Edge::Assert, ms(130))];
    assert_eq!(
        script.run_with(20, |script| edges(script, Span::ZERO, &both)),
        "#".repeat(20)
    );
    assert!(
        script
            .samples
            .iter()
            .all(|sample| sample.offset() == Span::ZERO)
    );

    let mut script = Script::serving(Rules::default());
    assert_eq!(
        script.run_with(6, |script| pulse_at(script, ms(300))),
        "......"
    );
    assert_eq!(script.reason(), Some(Reason::TimeSlip));
}

#[test]
fn among_strays_a_grid_takes_a_fourth_pulse() {
    for (noise_until, pattern) in [(5, "...##"), (-20, "..###")] {
        let mut script = Script::new(Rules::default());
        for second in -30..6 {
            script.second = second + 30;
            let strays = [(Edge::Assert, ms(400 + 11 * second))];
            let _ = edges(
                &mut script,
                Span::ZERO,
                &strays[..usize::from(second <= noise_until)],
            );
            if (-28..=noise_until).contains(&second) {
                assert_eq!(script.reason(), Some(Reason::StrayPulses));
            }
        }
        assert_eq!(script.run(5, burst), pattern);
    }
}

#[test]
fn an_echo_never_founds_a_grid() {
    let mut script = Script::new(Rules::default());
    let _ = edges(&mut script, Span::ZERO, &[(Edge::Assert, ms(2))]);
    let served = script.run_with(10, |script| {
        edges(
            script,
            Span::ZERO,
            &[(Edge::Assert, Span::ZERO), (Edge::Assert, ms(2))],
        )
    });
    assert!(
        served.ends_with("######")
            && script
                .samples
                .iter()
                .all(|sample| sample.offset() == Span::ZERO)
    );
}

#[test]
fn crosstalk_that_was_found_first_gives_way_to_the_pulse() {
    let mut script = Script::new(Rules::default());
    script.run_with(5, |script| {
        edges(script, Span::ZERO, &[(Edge::Assert, ms(600))])
    });
    let served = script.run_with(10, |script| {
        edges(
            script,
            Span::ZERO,
            &[(Edge::Assert, Span::ZERO), (Edge::Assert, ms(600))],
        )
    });
    assert!(served.ends_with("######"), "{served}");
}

#[test]
fn crosstalk_does_not_take_over_while_bursts_are_late() {
    let mut scene = Scene::serving(usual());
    scene.with(15, lost());
    let both = Faults {
        echo: Some(400 * MILLI),
        late: 400 * MILLI,
        ..Faults::default()
    };
    assert_eq!(scene.with(60, both).pattern(), ".".repeat(60));
}

#[test]
fn one_late_burst_does_not_make_the_wrong_edge_right() {
    let mut scene = Scene::serving(usual());
    let inverted = Faults {
        inverted: true,
        ..Faults::default()
    };
    let seconds = scene.each(20, |second| Faults {
        late: if second == 10 { 200 * MILLI } else { 0 },
        ..inverted
    });
    assert_eq!(seconds.pattern(), ".".repeat(20));
}

#[test]
fn with_both_edges_the_start_is_found_at_any_width_and_polarity() {
    for width in [1, 20, 200, 490, 500] {
        let mut scene = Scene::new(Setup {
            both_edges: true,
            ..usual()
        });
        scene
            .happen(&format!("command=PERDAPI,PPS,LEGACY,1,0,{width},0,0,1000"))
            .healthy(10)
            .skip(4)
            .assert_all_served();
        if width > 1 {
            scene
                .with(
                    20,
                    Faults {
                        inverted: true,
                        ..Faults::default()
                    },
                )
                .skip(5)
                .assert_all_served();
            scene.healthy(20).skip(5).assert_all_served();
        }
        // Late bursts follow the pulse's end more closely than its start.
        assert_eq!(
            scene
                .with(
                    20,
                    Faults {
                        late: 500 * MILLI,
                        ..Faults::default()
                    }
                )
                .skip(1)
                .pattern(),
            ".".repeat(19)
        );
    }
}

#[test]
fn a_stretched_or_ragged_end_delays_service_but_does_not_stop_it() {
    for end in [|_| ms(350), |second| ms(150 + second * 7 % 90)] as [fn(i64) -> Span; 2] {
        let mut script = Script::new(Rules::default());
        let served = script.run_with(30, |script| {
            edges(
                script,
                Span::ZERO,
                &[
                    (Edge::Assert, Span::ZERO),
                    (Edge::Clear, end(script.second)),
                ],
            )
        });
        assert_eq!(served, ".".repeat(20) + &"#".repeat(10));
        assert!(
            script
                .samples
                .iter()
                .all(|sample| sample.offset() == Span::ZERO)
        );
    }
}

#[test]
fn a_chosen_edge_is_the_only_one_looked_at() {
    for (edge, pattern) in [(Edge::Clear, "...###"), (Edge::Assert, "......")] {
        let mut script = Script::new(Rules {
            edge: Some(edge),
            ..Rules::default()
        });
        assert_eq!(
            script.run_with(6, |script| edges(
                script,
                Span::ZERO,
                &[(Edge::Clear, Span::ZERO), (Edge::Assert, ms(200))]
            )),
            pattern
        );
    }
}

#[test]
fn an_old_or_future_stamp_is_not_sent() {
    for (age, reason) in [
        (480, None),
        (520, Some(Reason::LatePulse)),
        (-5, None),
        (-20, Some(Reason::LatePulse)),
    ] {
        let mut script = Script::serving(Rules::default());
        let stamp = script.clocks(Span::ZERO).system;
        script.tell(
            ms(age),
            Event::Edge {
                edge: Edge::Assert,
                stamp,
            },
        );
        let _ = script.next();
        assert_eq!(
            (script.reason(), script.verdicts.len()),
            (reason, 6),
            "{age} ms old"
        );
    }
}

#[test]
fn a_stamp_that_waited_is_placed_through_a_steady_slew_but_not_a_changing_one() {
    let stall = Some(crate::selftest::faults::Stall {
        from: 0,
        until: 300 * MILLI,
        serial: false,
        pulse: true,
    });
    let mut scene = Scene::serving(usual());
    // A stray 2 ms late would be put right onto the grid by the average rate.
    let changing = Faults {
        stall,
        slew: Some((0, 8_700)),
        lost_pulse: true,
        strays: [Some(2 * MILLI), None],
        ..Faults::default()
    };
    scene
        .with(1, changing)
        .assert_all_withheld(Reason::LatePulse);
    scene.with(
        1,
        Faults {
            slew: Some((SECOND / 2, 83_333)),
            ..Faults::default()
        },
    );
    scene.healthy(3);
    scene
        .with(
            5,
            Faults {
                stall,
                ..Faults::default()
            },
        )
        .assert_all_served();
}

#[test]
fn a_step_of_any_size_costs_one_second() {
    for step in [Span::from_micros(101), -ms(1), Span::SECOND, -Span::SECOND] {
        let mut script = Script::serving(Rules::default());
        script.steps = step;
        assert_eq!(
            (script.run(1, burst).as_str(), script.reason()),
            (".", Some(Reason::ClockStepped))
        );
        assert_eq!(script.run(2, burst), "##");
        assert_eq!(script.samples.last().unwrap().offset(), -step);
    }
}

#[test]
fn a_missing_pulse_is_explained_as_well_as_can_be() {
    let mut scene = Scene::serving(usual());
    scene
        .with(
            3,
            Faults {
                pulses_unplugged: true,
                ..Faults::default()
            },
        )
        .assert_all_withheld(Reason::NoPpsDevice);
    assert_eq!(scene.healthy(4).pattern(), "####");
    let halved = scene
        .happen("command=PERDAPI,PPS,LEGACY,1,1,200,0,0,1000")
        .healthy(10)
        .skip(2);
    assert_eq!(
        (halved.pattern().matches('#').count(), halved.reasons()),
        (4, vec![Reason::PulseEveryTwoSeconds])
    );
    scene
        .happen("command=PERDAPI,PPS,LEGACY,0,0,200,0,0,1000")
        .healthy(5)
        .skip(1)
        .assert_all_withheld(Reason::PulseOff);
}

#[test]
fn a_pulse_that_races_the_timer_is_missed_once_at_most() {
    let mut script = Script::new(Rules::default());
    let served = script.run_with(10, |script| {
        let stamp = script.clocks(ms(499)).system;
        script.tell(ms(500), Event::Tick);
        script.tell(
            ms(501),
            Event::Edge {
                edge: Edge::Assert,
                stamp,
            },
        );
        script.sentences(ms(553), &burst(START + script.second + 1));
        script.next()
    });
    assert_eq!((served.as_str(), script.verdicts.len()), ("...#######", 10));
}

#[test]
fn a_stamp_fetched_promptly_survives_the_start_of_a_slew() {
    let mut scene = Scene::serving(Setup {
        latency: MILLI,
        ..usual()
    });
    let slew = Faults {
        slew: Some((SECOND / 2, 83_333)),
        ..Faults::default()
    };
    scene.with(3, slew).assert_all_served();
}

#[test]
fn a_step_spoils_every_stamp_that_waited_through_it() {
    let mut script = Script::serving(Rules::default());
    let stamps = [(Edge::Clear, ms(-800)), (Edge::Assert, Span::ZERO)]
        .map(|(edge, at)| (edge, script.clocks(at).system));
    script.steps = Span::from_micros(-300);
    for (edge, stamp) in stamps {
        script.tell(ms(1), Event::Edge { edge, stamp });
    }
    assert_eq!(script.samples.len(), 2, "{:?}", script.samples);
}
