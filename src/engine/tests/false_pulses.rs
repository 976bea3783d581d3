//! Steady edges that are not the pulse. The host's clock is right, so a true offset is zero.

use super::pulses::edges;
use super::script::{START, Script, burst, ms};
use crate::engine::Edge::{self, Assert, Clear};
use crate::engine::{Event, Reason, Rules};
use crate::time::Span;

fn worst_offset(script: &Script) -> Span {
    let offsets = script.samples.iter().map(|sample| sample.offset().abs());
    offsets.max().unwrap()
}

#[test]
fn an_edge_from_another_clock_that_crosses_the_pulse_does_not_carry_the_grid_off() {
    for micros_per_second in [-1000, -50, 50, 1000] {
        let mut script = Script::serving(Rules::default());
        let rate = Span::from_micros(micros_per_second);
        let seconds = 150_000 / micros_per_second.unsigned_abs() as usize;
        let served = script.run_with(seconds, |script| {
            let stray = rate * (script.second - 45) + Span::from_micros(7);
            let both = [stray.min(Span::ZERO), stray.max(Span::ZERO)];
            edges(script, Span::ZERO, &both.map(|at| (Assert, at)))
        });
        assert!(worst_offset(&script) <= ms(4), "{rate}");
        assert!(script.verdicts.contains(&Err(Reason::StrayPulses)));
        assert!(served.ends_with("###"), "{rate}: {served}");
        assert_eq!(script.samples.last().unwrap().offset(), Span::ZERO);
    }
}

#[test]
fn an_echo_that_keeps_its_place_costs_nothing() {
    for micros in [5, 1490, 1510, 2900, 3100, 99_000] {
        let mut script = Script::serving(Rules::default());
        let served = script.run_with(20, |script| {
            let echo = Span::from_micros(micros + script.second % 2 * 20);
            edges(script, Span::ZERO, &[(Assert, Span::ZERO), (Assert, echo)])
        });
        assert_eq!(served, "#".repeat(20), "{micros}");
    }
}

#[test]
fn of_two_steady_edges_the_one_that_the_burst_follows_is_served() {
    let mut script = Script::new(Rules::default());
    let served = script.run_with(12, |script| {
        edges(
            script,
            Span::ZERO,
            &[(Assert, ms(-150)), (Assert, Span::ZERO)],
        )
    });
    assert!(served.ends_with("####"), "{served}");
    assert_eq!(worst_offset(&script), Span::ZERO);
}

#[test]
fn a_served_grid_is_in_doubt_while_the_burst_follows_another_edge() {
    let mut script = Script::serving(Rules::default());
    let both = [(Assert, Span::ZERO), (Assert, ms(150))];
    assert_eq!(
        script.run_with(6, |script| edges(script, ms(150), &both)),
        "#....."
    );
    assert_eq!(script.reason(), Some(Reason::StrayPulses));
    assert_eq!(
        script.run_with(3, |script| edges(script, ms(150), &both[..1])),
        ".##"
    );
}

/// A second with these edges, from a receiver that reports this width.
fn with_width(script: &mut Script, width: &str, edges: &[(Edge, i64)]) -> Result<i64, Reason> {
    let (early, late): (Vec<_>, Vec<_>) = edges.iter().partition(|&&(_, at)| at < 54);
    early
        .into_iter()
        .for_each(|(edge, at)| script.edge(edge, ms(at)));
    let text = burst(START + script.second + 1).replace(",200,", &format!(",{width},"));
    script.sentences(ms(54), &text);
    late.into_iter()
        .for_each(|(edge, at)| script.edge(edge, ms(at)));
    script.next()
}

#[test]
fn a_wide_window_does_not_let_the_end_of_the_pulse_through() {
    for (width, end) in [("500", 500), ("200", 200)] {
        let mut script = Script::new(Rules {
            burst_window: ms(900),
            ..Rules::default()
        });
        script.run_with(10, |script| with_width(script, width, &[(Assert, end)]));
        assert_eq!(
            (script.samples.len(), script.reason()),
            (0, Some(Reason::WrongEdge))
        );
    }
}

#[test]
fn a_stretched_narrow_pulse_asks_for_its_edge() {
    let both = [(Assert, 0), (Clear, 100)];
    let mut script = Script::new(Rules::default());
    script.run_with(30, |script| with_width(script, "010", &both));
    assert_eq!(
        (script.samples.len(), script.reason()),
        (0, Some(Reason::EdgeUnknown))
    );

    let mut script = Script::new(Rules {
        edge: Some(Assert),
        ..Rules::default()
    });
    assert_eq!(
        script.run_with(5, |script| with_width(script, "010", &both)),
        "...##"
    );
}

#[test]
fn one_stray_of_the_other_kind_is_soon_forgotten() {
    for width in ["001", "200"] {
        let mut script = Script::new(Rules::default());
        let served = script.run_with(26, |script| match script.second {
            0 => with_width(script, width, &[(Assert, 0), (Clear, 300)]),
            5..20 => with_width(script, width, &[]),
            _ => with_width(script, width, &[(Assert, 0)]),
        });
        assert_eq!((&served[..5], &served[20..]), ("...##", "..####"));
    }
}

#[test]
fn the_end_of_a_narrow_pulse_is_not_served_when_its_start_goes_missing() {
    let mut script = Script::new(Rules::default());
    let both = [(Assert, 0), (Clear, 20)];
    script.run_with(5, |script| with_width(script, "020", &both));
    assert_eq!(script.samples.len(), 1);
    script.run_with(20, |script| with_width(script, "020", &both[1..]));
    assert_eq!(script.samples.len(), 1);
}

#[test]
fn the_start_stays_served_when_the_end_moves_or_goes_missing() {
    let later: [&[(Edge, i64)]; 2] = [&[(Assert, 0), (Clear, 600)], &[(Assert, 0)]];
    for edges in later {
        let mut script = Script::new(Rules::default());
        script.run_with(6, |script| {
            with_width(script, "200", &[(Assert, 0), (Clear, 200)])
        });
        let served = script.run_with(30, |script| with_width(script, "200", edges));
        assert_eq!(
            (served, worst_offset(&script)),
            ("#".repeat(30), Span::ZERO)
        );
    }
}

#[test]
fn a_new_grid_does_not_inherit_which_edge_starts_the_pulse() {
    let mut script = Script::new(Rules::default());
    script.run_with(6, |script| {
        with_width(script, "020", &[(Assert, 0), (Clear, 20)])
    });
    // Inverted and stretched: the assert edge now ends the pulse, and the burst still follows it.
    script.run_with(40, |script| {
        with_width(script, "020", &[(Clear, 0), (Assert, 40)])
    });
    assert_eq!(worst_offset(&script), Span::ZERO);
}

#[test]
fn crosstalk_with_a_head_start_does_not_displace_the_returning_pulse() {
    for reopened in [false, true] {
        let mut script = Script::serving(Rules::default());
        script.run_with(15, |script| edges(script, Span::ZERO, &[]));
        if reopened {
            script.tell(Span::ZERO, Event::PulsesOpened);
        }
        let both = [(Assert, Span::ZERO), (Assert, ms(400))];
        script.run_with(1, |script| edges(script, ms(400), &both[1..]));
        script.run_with(20, |script| edges(script, ms(400), &both));
        assert_eq!(worst_offset(&script), Span::ZERO);
    }
}

#[test]
fn strays_stay_counted_when_the_source_is_reopened() {
    let mut script = Script::serving(Rules::default());
    script.run_with(3, |script| {
        with_width(script, "200", &[(Assert, 0), (Assert, 2)])
    });
    script.tell(Span::ZERO, Event::PulsesOpened);
    assert_eq!(script.engine.counters().stray_edges, 3);
}
