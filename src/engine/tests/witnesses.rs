//! Other clocks: NTP servers, and the host's own at the start.

use super::script::{START, Script, burst, ms};
use crate::engine::{Answer, Event, Reason, Rules, Warning};
use crate::time::{Span, Stamp};

const HOUR: i64 = 3600;

/// The host's clock is of no use.
fn named(witnesses: u8) -> Script {
    with_rules(Rules {
        witnesses,
        ..Rules::default()
    })
}

fn with_rules(rules: Rules) -> Script {
    let mut script = Script::new(rules);
    script.steps = Span::from_secs(-1_000_000);
    script
}

fn answer(script: &mut Script, server: u8, ahead: Span) {
    let answer = Answer {
        utc: Stamp::new(START + script.second, 0) + ahead,
        bound: ms(10),
        leap_pending: false,
    };
    script.tell(Span::ZERO, Event::Witness { server, answer });
}

fn labels_confirmed(script: &Script) -> bool {
    let now = script.clocks(Span::ZERO).elapsed;
    script.engine.timeline_state(now).labels_confirmed
}

fn counted(count: i64) -> impl Fn(i64) -> String {
    move |unix| burst(unix).replace("+18,+18", &format!("+{count},+{count}"))
}

#[test]
fn the_first_sample_waits_ten_seconds_for_an_answer_and_no_longer() {
    let mut script = named(2);
    answer(&mut script, 1, Span::ZERO);
    assert_eq!(script.run(5, burst), "...##");
    assert!(labels_confirmed(&script) && !script.engine.wants_witnesses());

    // The engine starts one second before the script.
    let mut script = named(2);
    assert_eq!(script.run(11, burst), ".........##");
    assert_eq!(script.warnings(), [Warning::WitnessesSilent]);
    assert!(!labels_confirmed(&script));

    let mut script = with_rules(Rules {
        witnesses: 1,
        require_witness: true,
        ..Rules::default()
    });
    assert!(!script.run(100, burst).contains('#'));
    assert_eq!(script.reason(), Some(Reason::NoWitness));
    answer(&mut script, 0, Span::ZERO);
    assert_eq!(script.run(1, burst), "#");
}

#[test]
fn the_majority_decides_and_a_tie_does_not() {
    let (veto, second) = (Some(Reason::WitnessVeto), Some(Reason::WitnessOneSecondOff));
    for (aheads, reason) in [
        (&[0, 0, 5000][..], None),
        (&[0, 5000], None),
        (&[0, 5000, 80], veto),
        (&[11], None),
        (&[16], veto),
        (&[1000, 1005, 0], second),
        (&[-1000], second),
    ] {
        let mut script = named(3);
        (0..)
            .zip(aheads)
            .for_each(|(server, &by)| answer(&mut script, server, ms(by)));
        script.run(5, burst);
        assert_eq!(script.reason(), reason, "{aheads:?}");
        assert_eq!(script.engine.wants_witnesses(), reason.is_some());
    }
}

#[test]
fn a_veto_outlasts_the_witness_and_ends_when_the_receiver_agrees() {
    let mut script = named(1);
    answer(&mut script, 0, Span::ZERO);
    for _ in 0..3 {
        assert_eq!(script.run(6, |unix| burst(unix + 1)), "......");
        script.second += 24 * HOUR;
    }
    assert_eq!(script.run(5, burst), "...##");
}

#[test]
fn a_stray_label_before_an_outage_does_not_keep_an_honest_receiver_out() {
    let mut script = named(1);
    answer(&mut script, 0, Span::ZERO);
    script.run(5, burst);
    script.run(1, |unix| burst(unix + 1));
    assert_eq!(script.run(2, burst), ".#");
    // In a day, a crystal that has slowed by 12 ppm loses a second, as large as the stray was.
    script.second += 24 * HOUR;
    script.run(5, |unix| burst(unix + 1));
    assert_eq!(script.reason(), None);
}

#[test]
fn a_witness_ends_a_dispute_only_if_it_is_against_the_anchor() {
    let mut script = named(1);
    assert!(script.run(15, |unix| burst(unix + 7200)).ends_with('!'));
    assert_eq!(script.run(10, burst), "!.........");
    assert!(script.engine.wants_witnesses());
    answer(&mut script, 0, Span::ZERO);
    // The new anchor gets fresh answers, if the schedule allows a query.
    for is_wanted in [true, false] {
        assert_eq!(script.run(1, burst), "#");
        assert_eq!(script.engine.wants_witnesses(), is_wanted);
    }

    let vague = Answer {
        utc: Stamp::new(START + script.second, 0),
        bound: ms(1500),
        leap_pending: false,
    };
    script.tell(
        Span::ZERO,
        Event::Witness {
            server: 0,
            answer: vague,
        },
    );
    assert_eq!(script.run(10, |unix| burst(unix + 1)), "#.........");
}

#[test]
fn a_host_that_is_as_wrong_as_the_receiver_waits_for_the_witnesses() {
    for is_answered in [false, true] {
        let mut script = named(1);
        answer(&mut script, 0, Span::ZERO);
        script.run(5, burst);
        script.steps = Span::from_secs(42);
        assert_eq!(script.run(6, |unix| burst(unix + 42)), "......");
        if is_answered {
            answer(&mut script, 0, Span::ZERO);
        }
        // With no newer answer this is a suspend, after which the old answer is 42 s behind too.
        let expected = if is_answered { "........" } else { ".....!!!" };
        assert_eq!(script.run(8, |unix| burst(unix + 42)), expected);
    }
}

#[test]
fn a_server_may_smear_a_leap_within_a_day_of_it() {
    // The leap is at the end of June, thirty days after the start.
    let announced = |unix| burst(unix).replace("00000000000000,+18,+18", "20270701000000,+18,+19");
    for (day, reason) in [(28, Some(Reason::WitnessVeto)), (29, None)] {
        let mut script = named(1);
        script.second += day * 24 * HOUR + 60;
        answer(&mut script, 0, -ms(400));
        script.run(5, announced);
        assert_eq!(script.reason(), reason, "day {day}");
        assert!(!labels_confirmed(&script));
    }
}

#[test]
fn a_refused_leap_count_is_accepted_once_a_witness_agrees_with_the_time() {
    for is_serving in [false, true] {
        let mut script = named(1);
        script.run(15 * usize::from(is_serving), burst);
        assert!(script.run(15, counted(25)).ends_with("......"));
        assert_eq!(script.reason(), Some(Reason::LeapCountRefused));
        answer(&mut script, 0, Span::ZERO);
        assert_eq!(script.run(2, counted(25)), "##");
    }
}

#[test]
fn a_synchronised_host_questions_a_first_sample_that_is_one_second_off() {
    let served = |rules: Rules, synchronised, host_ms| {
        let mut script = Script::new(rules);
        script.steps = ms(host_ms);
        script.tell(Span::ZERO, Event::HostSynchronised(synchronised));
        script.run(12, burst);
        script.reason()
    };
    let usual = Rules::default;
    for host_ms in [1000, -1000, 1020] {
        assert_eq!(
            served(usual(), true, host_ms),
            Some(Reason::HostOneSecondOff)
        );
    }
    let declared = Rules {
        labels_declared: true,
        ..usual()
    };
    let witnessed = Rules {
        witnesses: 1,
        ..usual()
    };
    for (rules, synchronised, host_ms) in [
        (usual(), false, 1000),
        (usual(), true, 2000),
        (usual(), true, 800),
        (declared, true, 1000),
        (witnessed, true, 1000),
    ] {
        assert_eq!(served(rules, synchronised, host_ms), None);
    }

    let mut script = Script::serving(usual());
    script.tell(Span::ZERO, Event::HostSynchronised(true));
    script.steps = Span::SECOND;
    assert_eq!(script.run(3, burst), ".##", "the host has had our samples");
}

#[test]
fn an_engine_that_takes_over_keeps_the_veto() {
    let mut script = named(2);
    answer(&mut script, 1, Span::from_secs(60));
    script.run(30, burst);
    let mut next = with_rules(script.engine.rules_to_resume());
    next.second = script.second;
    for event in script
        .engine
        .events_to_resume(next.clocks(Span::ZERO).elapsed)
    {
        next.tell(Span::ZERO, event);
    }
    next.run(20, burst);
    assert_eq!(next.reason(), Some(Reason::WitnessVeto));
}

#[test]
fn after_a_suspend_a_required_witness_is_waited_for_by_name() {
    let mut script = Script::new(Rules {
        witnesses: 1,
        require_witness: true,
        ..Rules::default()
    });
    answer(&mut script, 0, Span::ZERO);
    assert!(script.run(5, burst).ends_with('#'));
    script.steps = Span::from_secs(HOUR);
    script.run(30, |unix| burst(unix + HOUR));
    assert_eq!(script.reason(), Some(Reason::NoWitness));
    answer(&mut script, 0, Span::from_secs(HOUR));
    script.run(1, |unix| burst(unix + HOUR));
    assert_eq!(script.reason(), None);
}
