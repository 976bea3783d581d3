//! Leap seconds, from sentences written by hand.

use super::scene::{Scene, midnight, usual};
use super::script::{START, Script, burst, ms, without};
use crate::engine::{Reason, Rules};
use crate::selftest::setup::Setup;
use crate::time::LeapFlag;

/// 2027-07-01
const MIDNIGHT: i64 = START + 30 * 86_400;
const QUIET: &str = "00000000000000,+18,+18";
const ANNOUNCED: &str = "20270701000000,+18,+19";
const DONE: &str = "00000000000000,+19,+19";

/// Serves bursts that name these seconds from midnight, with this leap data. Gives what became of
/// each: the second from midnight and its flag, or the reason.
fn serve(
    script: &mut Script,
    bursts: impl IntoIterator<Item = (i64, &'static str)>,
) -> Vec<Result<(i64, LeapFlag), Reason>> {
    let mut outcomes = Vec::new();
    for (second, data) in bursts {
        let _ = script.live(|_| without(&burst(MIDNIGHT + second), "ZDA").replace(QUIET, data));
        // The pulse that this burst names, a second early, so that the next `live` finds it settled.
        script.edge(crate::engine::Edge::Assert, crate::time::Span::ZERO);
        outcomes.push(
            script
                .verdicts
                .last()
                .unwrap()
                .map(|served| (served.second.unix - MIDNIGHT, served.second.flag())),
        );
    }
    outcomes
}

fn during(
    seconds: std::ops::Range<i64>,
    data: &'static str,
) -> impl Iterator<Item = (i64, &'static str)> {
    seconds.map(move |second| (second, data))
}

fn expecting(seconds: std::ops::Range<i64>, data: &'static str) -> Script {
    let mut script = Script::new(Rules::default());
    assert!(
        serve(&mut script, during(seconds, data))
            .last()
            .unwrap()
            .is_ok()
    );
    script
}

fn restart(script: &mut Script) {
    let _ = script.live(|unix| burst(unix).replace(",2,00000000000000", ",0,00000000000000"));
}

#[test]
fn an_announcement_is_believed_and_withdrawn_at_its_third_second() {
    let changing = Err(Reason::LeapChanging);
    let mut script = expecting(-100..-95, QUIET);
    assert_eq!(
        serve(&mut script, during(-95..-92, ANNOUNCED)),
        [changing, changing, Ok((-93, LeapFlag::Insert))]
    );
    assert_eq!(
        serve(&mut script, during(-92..-89, QUIET)),
        [changing, changing, Ok((-90, LeapFlag::None))]
    );
    assert_eq!(
        serve(&mut script, [(-89, ANNOUNCED), (-88, QUIET)]),
        [changing, Ok((-88, LeapFlag::None))]
    );
}

#[test]
fn the_start_up_state_neither_announces_nor_withdraws() {
    const UNHEARD: &str = "20270701000000,+18,+00";
    assert_eq!(
        serve(&mut expecting(-100..-95, UNHEARD), [(-95, UNHEARD)]),
        [Ok((-95, LeapFlag::None))]
    );
    assert_eq!(
        serve(
            &mut expecting(-100..-95, ANNOUNCED),
            during(-95..-90, UNHEARD)
        )[4],
        Ok((-91, LeapFlag::Insert))
    );
}

#[test]
fn only_a_difference_of_one_at_the_turn_of_a_month_is_a_leap() {
    for data in [
        "20270701000000,+18,+20",
        "20270701000000,+18,+18",
        "00000000000000,+18,+19",
        "20270630000000,+18,+19",
    ] {
        assert_eq!(
            serve(
                &mut expecting(-86_500..-86_495, data),
                during(-86_495..-86_390, data)
            )[104],
            Ok((-86_391, LeapFlag::None)),
            "{data}"
        );
    }
}

#[test]
fn an_announcement_cleared_in_the_last_seconds_still_stands() {
    let mut script = expecting(-20..-10, ANNOUNCED);
    let outcomes = serve(
        &mut script,
        during(-10..0, QUIET).chain([(0, QUIET), (0, DONE)]),
    );
    assert_eq!(
        outcomes[9..],
        [
            Ok((-1, LeapFlag::Insert)),
            Err(Reason::LeapSecond),
            Ok((0, LeapFlag::None))
        ]
    );
    assert!(outcomes[..9].iter().all(Result::is_ok));
}

#[test]
fn the_count_may_change_before_or_after_the_labels() {
    let early = serve(
        &mut expecting(-20..-2, ANNOUNCED),
        [(-2, DONE), (-1, DONE), (-1, DONE), (0, DONE)],
    );
    let late = serve(
        &mut expecting(-20..-2, ANNOUNCED),
        [
            (-2, ANNOUNCED),
            (-1, ANNOUNCED),
            (-1, ANNOUNCED),
            (0, ANNOUNCED),
        ],
    );
    let expected = [
        Ok((-2, LeapFlag::Insert)),
        Ok((-1, LeapFlag::Insert)),
        Err(Reason::LeapSecond),
        Ok((0, LeapFlag::None)),
    ];
    assert_eq!([early, late], [expected; 2]);
    assert_eq!(
        serve(
            &mut expecting(-20..-2, ANNOUNCED),
            [(-2, "20270701000000,+20,+21")]
        ),
        [Err(Reason::LeapCountRefused)]
    );
}

#[test]
fn labels_that_ignore_or_anticipate_the_leap_are_withheld_whatever_the_count_says() {
    for data in [ANNOUNCED, QUIET, DONE] {
        let outcomes = serve(&mut expecting(-20..0, ANNOUNCED), during(0..30, data));
        assert!(outcomes.iter().all(Result::is_err), "{data}");
    }
    let outcomes = serve(&mut expecting(-20..-10, ANNOUNCED), during(-11..-1, DONE));
    assert!(outcomes.iter().all(Result::is_err));
}

#[test]
fn a_leap_applied_weeks_early_is_withheld_until_it_is_taken_back() {
    const JUNE_10: i64 = -21 * 86_400;
    let mut script = expecting(JUNE_10 - 5..JUNE_10, ANNOUNCED);
    assert_eq!(
        serve(&mut script, during(JUNE_10 - 1..JUNE_10 + 29, DONE)),
        [Err(Reason::LeapNotApplied); 30]
    );
    assert_eq!(
        serve(&mut script, [(JUNE_10 + 30, ANNOUNCED)]),
        [Ok((JUNE_10 + 30, LeapFlag::None))]
    );
}

#[test]
fn a_default_count_does_not_replace_a_confirmed_one() {
    for data in ["00000000000000,+16,+00", "00000000000000,+16,+18"] {
        assert_eq!(
            serve(&mut expecting(-100..-90, QUIET), during(-88..-78, data)),
            [Err(Reason::LeapUnconfirmed); 10]
        );
    }
}

#[test]
fn a_restart_does_not_excuse_a_leap_that_was_due_while_the_receiver_was_down() {
    let mut script = expecting(-100..-95, ANNOUNCED);
    restart(&mut script);
    assert_eq!(
        serve(&mut script, during(20..30, QUIET)),
        [Err(Reason::LeapNotApplied); 10]
    );
    restart(&mut script);
    assert_eq!(
        serve(&mut script, during(31..35, QUIET))[3],
        Err(Reason::LeapNotApplied)
    );
}

#[test]
fn a_daemon_that_starts_during_a_late_leap_waits_for_it() {
    let outcomes = serve(
        &mut Script::new(Rules::default()),
        during(-2..10, ANNOUNCED).chain(during(9..12, DONE)),
    );
    assert_eq!(outcomes[2..12], [Err(Reason::LeapNotApplied); 10]);
    assert_eq!(outcomes[14], Ok((11, LeapFlag::None)));
}

#[test]
fn a_leap_first_heard_of_after_it_was_due_is_not_counted_past() {
    let mut script = expecting(-20..-1, QUIET);
    let outcomes = serve(
        &mut script,
        during(-1..10, ANNOUNCED).chain(during(9..12, DONE)),
    );
    assert!(outcomes[..13].iter().all(Result::is_err), "{outcomes:?}");
    assert_eq!(outcomes[13], Ok((11, LeapFlag::None)));
}

#[test]
fn an_unannounced_second_60_is_not_served_and_service_resumes() {
    let mut script = expecting(-20..0, QUIET);
    let _ = script.live(|_| without(&burst(MIDNIGHT - 1), "ZDA").replace("235959,2", "235960,2"));
    let outcomes = serve(&mut script, during(0..3, DONE));
    assert!(script.verdicts.contains(&Err(Reason::LeapSecond)));
    assert_eq!(
        outcomes,
        [
            Err(Reason::LeapChanging),
            Err(Reason::LeapChanging),
            Ok((2, LeapFlag::None))
        ]
    );
}

#[test]
fn a_restart_keeps_a_coming_leap_and_one_that_is_overdue() {
    const UNHEARD: &str = "00000000000000,+18,+00";
    let mut script = expecting(-100..-95, ANNOUNCED);
    restart(&mut script);
    assert_eq!(
        serve(&mut script, during(-94..-90, UNHEARD))[3],
        Ok((-91, LeapFlag::Insert))
    );

    assert!(serve(&mut script, during(-90..20, UNHEARD))[109].is_err());
    restart(&mut script);
    assert_eq!(
        serve(&mut script, during(21..25, QUIET))[3],
        Err(Reason::LeapNotApplied)
    );
}

#[test]
fn no_start_in_the_seconds_around_a_leap_serves_a_wrong_one() {
    for leap in [
        "60",
        "60-early",
        "repeat-59",
        "repeat-00",
        "late-1",
        "late-5",
        "delete",
        "delete,late-1",
        "delete,late-5",
    ] {
        for before in 2..9 {
            let mut scene = Scene::new(Setup {
                start: midnight(2028, 1, 1) - before,
                ..usual()
            });
            assert!(
                scene
                    .happen(&format!("leap=2027-12-31,{leap}"))
                    .healthy(20)
                    .last()
                    .served()
            );
        }
    }
}

#[test]
fn after_a_restart_the_new_count_does_not_bring_a_leap_forward() {
    for first in [-50, -8] {
        let mut script = expecting(-100..-95, ANNOUNCED);
        restart(&mut script);
        let outcomes = serve(
            &mut script,
            during(first..first + 5, "00000000000000,+19,+00"),
        );
        assert_eq!(outcomes, [Err(Reason::LeapUnconfirmed); 5]);
    }
}

#[test]
fn a_leap_that_is_over_does_not_hinder_the_next_lock() {
    let mut script = expecting(-20..-10, ANNOUNCED);
    script.second += 3000;
    assert_eq!(
        serve(&mut script, during(2989..2994, DONE))[4],
        Ok((2993, LeapFlag::None))
    );
}

#[test]
fn one_burst_that_announces_a_past_leap_does_not_excuse_a_jump() {
    let mut script = expecting(100..105, QUIET);
    assert_eq!(
        serve(&mut script, [(105, ANNOUNCED)]),
        [Err(Reason::LeapNotApplied)]
    );
    assert_eq!(
        serve(&mut script, during(110..120, QUIET)),
        [Err(Reason::LabelJump); 10]
    );
}

/// A count one higher or lower than 18, and how far that puts the labels from the truth.
const FALSE_COUNTS: [(&str, i64); 2] = [(DONE, -1), ("00000000000000,+17,+17", 1)];

/// Serving at `first` seconds from midnight, on a host whose clock is right.
fn serving_at(first: i64) -> Script {
    let mut script = Script::new(Rules::default());
    script.second = MIDNIGHT + first - 5 - START;
    assert!(script.run(5, burst).ends_with('#'));
    script
}

fn with_count(unix: i64, (data, ahead): (&str, i64)) -> String {
    burst(unix + ahead).replace(QUIET, data)
}

#[test]
fn a_refused_count_stays_refused_when_june_ends_heard_or_not() {
    for lie in FALSE_COUNTS {
        let heard = (-8..3).map(|first| (first, 0));
        for (first, gap) in heard.chain([(-15, 10), (-100 * 86_400, 101 * 86_400)]) {
            let mut script = serving_at(first);
            let before = script.run(10, |unix| with_count(unix, lie));
            script.second += gap;
            let after = script.run(20, |unix| with_count(unix, lie));
            assert!(!(before + &after).contains('!'), "{lie:?} from {first} s");
            assert_eq!(script.reason(), Some(Reason::LeapCountRefused));
            assert!(script.run(5, burst).ends_with('#'));
        }
    }
}

#[test]
fn an_end_of_june_that_is_heard_but_not_served_excuses_no_count() {
    type Second = fn(&mut Script) -> Result<i64, Reason>;
    let unserved: [Second; 3] = [
        |script| script.live(|unix| burst(unix).replace("028800,0,0", "028800,1,0")),
        |script| script.live(|unix| burst(unix + 3600)),
        |script| {
            script.sentences(ms(54), &burst(START + script.second + 1));
            script.next()
        },
    ];
    for second in unserved {
        for lie in FALSE_COUNTS {
            let mut script = serving_at(-60);
            script.second += 30;
            assert_eq!(script.run_with(60, second), ".".repeat(60));
            script.run(10, |unix| with_count(unix, lie));
            assert_eq!(script.reason(), Some(Reason::LeapCountRefused));
        }
    }
}

#[test]
fn a_leap_is_taken_if_the_receiver_announced_it_or_had_no_fix_while_nothing_was_served() {
    let unserved: [fn(i64) -> String; 2] = [
        |unix| burst(unix).replace(".000,A,", ".000,V,"),
        |unix| {
            let alarmed = burst(unix).replace("028800,0,0", "028800,1,0");
            alarmed.replace(QUIET, ANNOUNCED)
        },
    ];
    for write in unserved {
        let mut script = serving_at(-30);
        script.run(60, write);
        script.run(5, |unix| with_count(unix, (DONE, -1)));
        let served = script.verdicts.last().unwrap().unwrap().second;
        assert_eq!(served.unix, START + script.second - 2);
    }
}

#[test]
fn a_leap_announced_under_a_false_date_does_not_keep_the_truth_out() {
    let mut script = Script::new(Rules::default());
    script.second = MIDNIGHT + 10 * 86_400 - START;
    let lie = |unix| with_count(unix, (ANNOUNCED, -11 * 86_400));
    assert!(script.run(10, lie).ends_with('!'));
    assert!(script.run(6, burst).ends_with('#'));
}
