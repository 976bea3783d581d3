//! The anchor and its bound: what opens a dispute, and what ends one.

use super::script::{START, Script, burst, ms};
use crate::engine::{Edge, Ending, Event, Reason, Rules, Warning};
use crate::time::Span;

const HOUR: i64 = 3600;

/// Serving for eleven minutes, so that the rate is measured. The host's clock is of no use.
fn settled(rules: Rules) -> Script {
    let mut script = Script::new(rules);
    script.steps = Span::from_secs(-1_000_000);
    assert!(script.run(660, burst).ends_with("####"));
    script
}

/// A second whose pulse and burst come this late.
fn late(script: &mut Script, by: Span) -> Result<i64, Reason> {
    script.edge(Edge::Assert, by);
    script.sentences(by + ms(54), &burst(START + script.second + 1));
    script.next()
}

fn ending(script: &Script) -> Option<Ending> {
    let now = script.clocks(Span::ZERO).elapsed;
    script
        .engine
        .timeline_state(now)
        .last_ending
        .map(|(how, _)| how)
}

#[test]
fn the_bound_grows_by_the_wander_and_never_lapses() {
    // A second is 50 ppm of 20,000 s.
    for (gap, jump, pattern) in [
        (19_000, 1, "....."),
        (21_000, 1, "...!!"),
        (400 * 24 * HOUR, 31_536_000, "....."),
        (400 * 24 * HOUR, 0, "..###"),
    ] {
        let mut script = settled(Rules::default());
        script.second += gap;
        let served = script.run(5, |unix| burst(unix + jump));
        assert_eq!(served, pattern, "{jump} s after {gap} s");
    }
    let mut script = settled(Rules {
        wander_ppm: 5,
        ..Rules::default()
    });
    script.second += 21_000;
    assert_eq!(script.run(5, |unix| burst(unix + 1)), ".....");
}

#[test]
fn a_time_refused_by_half_a_second_stays_refused_until_the_receiver_leaves_it() {
    let mut script = settled(Rules::default());
    script.run(5, |unix| burst(unix + 1));
    for _ in 0..3 {
        script.second += 6 * HOUR;
        assert_eq!(script.run(5, |unix| burst(unix + 1)), ".....");
        // One stray label is not a jump away from it.
        script.run(1, |unix| burst(unix + 9));
        assert_eq!(script.run(5, |unix| burst(unix + 1)), ".....");
    }
    assert_eq!(script.run(3, burst), ".##");
    assert_eq!(ending(&script), Some(Ending::ReceiverReturned));
    assert_eq!(script.warnings(), []);
}

#[test]
fn a_small_slip_is_outgrown_with_a_warning() {
    let mut script = settled(Rules::default());
    let served = script.run_with(400, |script| late(script, ms(20)));
    // 20 ms less the tolerance of 1.5 ms, at 50 ppm, take 370 s.
    let first = served.find('#').unwrap();
    assert!((365..=370).contains(&first), "{first}");
    assert!(!served[first..].contains('.'));
    assert_eq!(script.warnings(), [Warning::DisputeOutgrown]);
    assert_eq!(script.engine.counters().disputes, 1);
}

#[test]
fn a_drag_is_followed_only_as_fast_as_the_wander() {
    for (ppm, expected) in [(40, 200), (100, 30), (200, 10), (1000, 1)] {
        let (mut script, mut second) = (settled(Rules::default()), 0);
        let served = script.run_with(200, |script| {
            second += 1;
            late(script, Span::from_micros(ppm * second))
        });
        // The part beyond 50 ppm adds up, until it comes to the tolerance.
        assert_eq!(served.matches('#').count(), expected, "{ppm} ppm");
        assert!(served.starts_with(&"#".repeat(expected)));
    }
}

#[test]
fn a_jump_is_left_out_of_the_rate() {
    let mut script = Script::serving(Rules::default());
    script.run(100, burst);
    script.run_with(100, |script| late(script, ms(1)));
    let timeline = script
        .engine
        .timeline_state(script.clocks(Span::ZERO).elapsed);
    // Through the jump, a line would have a slope of 7 ppm.
    assert!(timeline.anchor.unwrap().crystal_ppm.abs() < 0.1);
}

#[test]
fn the_host_ends_a_dispute_within_a_tenth_of_it_and_a_second() {
    for (jump, host_ms, is_ended) in [
        (2, 1810, true),
        (2, 1790, false),
        (2, 2190, true),
        (2, 0, false),
        (-2, -1810, true),
        (HOUR, 3_599_010, true),
        (HOUR, 3_598_990, false),
    ] {
        let mut script = Script::serving(Rules::default());
        script.steps = ms(host_ms);
        let served = script.run(8, |unix| burst(unix + jump));
        assert_eq!(served.ends_with('!'), is_ended, "{jump} s, {host_ms} ms");
        assert_eq!(ending(&script), is_ended.then_some(Ending::HostClock));
    }
}

#[test]
fn a_host_that_has_followed_a_drag_has_no_say() {
    let (mut script, mut second) = (settled(Rules::default()), 0);
    let mut dragged = |script: &mut Script| {
        second += 1;
        late(script, Span::from_micros(400 * second))
    };
    script.run_with(100, &mut dragged);
    script.steps = -ms(42);
    assert_eq!(script.run_with(10, &mut dragged), ".".repeat(10));
    assert_eq!(script.reason(), Some(Reason::TimeSlip));
}

#[test]
fn the_snap_back_after_holdover_opens_no_dispute() {
    let mut script = settled(Rules {
        holdover: Span::from_secs(HOUR),
        ..Rules::default()
    });
    let mut second = 0;
    let adrift = script.run_with(1000, |script| {
        second += 1;
        let drift = Span::from_micros(10 * second);
        script.edge(Edge::Assert, drift);
        let sentences = burst(START + script.second + 1).replace(".000,A,", ".000,V,");
        script.sentences(drift + ms(54), &sentences);
        script.next()
    });
    assert!(!adrift.contains('.'));
    assert_eq!(script.run(6, burst), "..####");
    assert_eq!(script.engine.counters().disputes, 0);
}

#[test]
fn a_step_inside_the_bound_is_served_and_counted_but_a_late_interrupt_is_not() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut script = Script::new(Rules::default());
    let mut run = |script: &mut Script, seconds, micros: i64| {
        script.run_with(seconds, |script| {
            late(
                script,
                Span::from_nanos(micros * 1000 + random.i64(0..2000)),
            )
        })
    };
    run(&mut script, 2000, 0);
    assert_eq!(
        run(&mut script, 1, 90) + &run(&mut script, 30, 0),
        "#".repeat(31)
    );
    assert_eq!(
        (script.engine.counters().pulse_steps, script.warnings()),
        (0, vec![])
    );
    assert_eq!(run(&mut script, 60, 14), "#".repeat(60));
    assert_eq!(script.engine.counters().pulse_steps, 1);
    assert_eq!(script.warnings(), [Warning::PulseStepped]);
}

#[test]
fn a_pulse_that_returns_where_it_is_expected_is_served_at_once_but_not_across_a_step() {
    for (step, pattern) in [(Span::ZERO, "##"), (Span::from_micros(300), ".#")] {
        let mut script = settled(Rules::default());
        script.tell(Span::ZERO, Event::PulsesLost);
        script.sentences(ms(54), &burst(START + script.second + 1));
        script.tell(ms(900), Event::PulsesOpened);
        let _ = script.next();
        script.steps = script.steps + step;
        assert_eq!(script.run(2, burst), pattern);
    }
}

#[test]
fn without_a_pulse_a_second_is_not_served_across_a_suspend() {
    let mut script = Script::new(Rules {
        has_pulses: false,
        ..Rules::default()
    });
    for _ in 0..6 {
        script.sentences(ms(54), &burst(START + script.second + 1));
        let _ = script.next();
    }
    assert_eq!(script.reason(), None);
    script.steps = Span::from_secs(42);
    script.tell(ms(1), Event::Tick);
    assert_eq!(script.reason(), Some(Reason::ClockStepped));
}

#[test]
fn a_false_year_that_was_served_does_not_stop_the_rollover_being_corrected() {
    const ERA: i64 = 619_315_200;
    let (ahead, year) = (6 * 365 * 86_400, 365 * 86_400);
    let mut rules = Rules::default();
    rules.dates.last_served = Some(START + ahead);
    let mut script = Script::new(rules);
    script.steps = Span::from_secs(ahead);
    script.run(5, |unix| burst(unix + ahead + year - ERA));
    script.run(5, |unix| burst(unix + ahead - ERA));
    assert_eq!(script.samples.last().unwrap().offset(), Span::ZERO);
}
