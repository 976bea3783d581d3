//! Labels against ZDA, elapsed time and the earliest date.

use super::scene::{Scene, usual};
use super::script::{START, Script, burst, digits, ms, without};
use crate::engine::{Reason, Rules, Warning};
use crate::time::Span;

const ERA: i64 = 619_315_200;

fn zda_off_by_one(unix: i64) -> String {
    let time = |unix| format!("ZDA,{}", &digits(unix)[8..]);
    burst(unix).replace(&time(unix), &time(unix + 1))
}

#[test]
fn the_zone_of_zda_is_undone() {
    for command in [
        "TIMEZONE,1,3,30",
        "TIMEZONE,1,0,30",
        "TIMEZONE,0,23,59",
        "TIMEALIGN,3",
    ] {
        Scene::serving(usual())
            .happen(&format!("command=PERDAPI,{command}"))
            .healthy(10)
            .assert_all_served();
    }
    let local = |unix| {
        let zda = format!("GPZDA,2030{:02}.000,31,05,2027,-03,30", unix - START);
        format!("{zda} {}", without(&burst(unix), "ZDA"))
    };
    assert_eq!(Script::new(Rules::default()).run(5, local), "...##");
}

#[test]
fn zda_cross_checks_but_is_not_needed() {
    let mut script = Script::serving(Rules::default());
    assert_eq!(script.run(5, |unix| without(&burst(unix), "ZDA")), "#####");
    assert_eq!(
        script.run(2, |unix| burst(unix).replace("ZDA,00", "ZDA,xx")),
        "##"
    );
    assert_eq!(script.run(2, zda_off_by_one), "#.");
    assert_eq!(
        script.run(5, |unix| without(&burst(unix), "ZDA")),
        ".....",
        "losing ZDA does not settle it"
    );
    assert_eq!(script.reason(), Some(Reason::ZdaMismatch));
    assert_eq!(script.run(2, burst), ".#");
}

#[test]
fn one_false_label_costs_one_second_and_spoils_a_lock() {
    for false_second in 1..=8 {
        let mut script = Script::new(Rules::default());
        let served = script.run(10, |unix| {
            burst(unix + i64::from(unix == START + false_second))
        });
        let expected = |second| {
            if false_second <= 3 {
                second >= false_second + 3
            } else {
                second >= 3 && second != false_second
            }
        };
        assert_eq!(
            served,
            String::from_iter((0..10).map(|second| if expected(second) { '#' } else { '.' }))
        );
    }
}

#[test]
fn a_lasting_jump_is_withheld_though_the_receiver_restarts() {
    let mut script = Script::serving(Rules::default());
    assert_eq!(
        script.run(3000, |unix| burst(unix + 1))[1..],
        ".".repeat(2999)
    );
    assert_eq!(script.reason(), Some(Reason::LabelJump));
    script.run(1, |unix| {
        burst(unix).replace(",2,00000000000000", ",0,00000000000000")
    });
    assert_eq!(script.run(5, |unix| burst(unix + 1)), ".....");
    assert_eq!(script.run(3, burst), ".##");
}

/// Labels that are this far ahead, under this confirmed leap count.
fn counted(count: i64, jump: i64) -> impl Fn(i64) -> String {
    move |unix| burst(unix + jump).replace("+18,+18", &format!("+{count},+{count}"))
}

#[test]
fn a_first_leap_count_must_be_within_reach_of_the_release() {
    // One end of December lies between the release and the start.
    for (days, count, pattern) in [
        (0, 16, "....."),
        (0, 17, "...##"),
        (0, 19, "...##"),
        (0, 20, "....."),
        (31, 20, "...##"),
        (31, 21, "....."),
    ] {
        let mut script = Script::new(Rules::default());
        script.second += days * 86_400;
        assert_eq!(script.run(5, counted(count, 0)), pattern, "{days}, {count}");
    }
}

#[test]
fn a_leap_count_does_not_change_unannounced() {
    for (count, jump) in [(19, -1), (17, 1), (16, 2), (19, 0), (16, -2)] {
        let mut script = Script::serving(Rules::default());
        assert_eq!(script.run(10, counted(count, jump)), "#.........");
        assert_eq!(script.reason(), Some(Reason::LeapCountRefused));
        assert_eq!(script.run(3, burst), ".##");
    }
}

#[test]
fn it_changes_by_one_for_each_end_of_june_or_december_that_passed_unheard() {
    const JULY: i64 = 30 * 86_400;
    for (heard_until, back_at, count, pattern) in [
        (JULY - 20, JULY + 20, 19, "...!!"),
        (JULY - 20, JULY + 20, 17, "...!!"),
        (JULY - 20, JULY + 20, 20, "....."),
        (JULY - 20, JULY + 200 * 86_400, 20, "...!!"),
        (JULY - 100, JULY - 20, 19, "....."),
        (JULY, JULY, 19, "#...."),
    ] {
        let mut script = Script::new(Rules::default());
        script.second = heard_until - 10;
        script.run(10, burst);
        script.second = back_at;
        // The script's own calendar has no leap, so it takes a label after one for false.
        let served = script.run(5, counted(count, 18 - count));
        assert_eq!(served, pattern, "{count} at {back_at}");
    }
}

#[test]
fn a_year_past_2099_is_refused() {
    const YEAR_2100: i64 = 4_102_444_800;
    let mut script = Script::new(Rules::default());
    assert_eq!(
        script.run(8, |unix| burst(unix - START + YEAR_2100 - 6)),
        "...!!!.."
    );
    assert_eq!(script.reason(), Some(Reason::DateTooLate));
}

#[test]
fn a_rolled_over_date_is_corrected_with_its_leap() {
    // 2033-06-30, the day of a leap that the receiver dates 2013-11-15.
    const LEAP_DAY: i64 = 2_003_702_400;
    let rolled = |unix| {
        burst(unix - START + LEAP_DAY - ERA)
            .replace("00000000000000,+18,+18", "20131115000000,+18,+19")
    };
    let mut rules = Rules::default();
    let mut script = Script::new(rules.clone());
    script.run(5, rolled);
    assert_eq!(
        script.reason(),
        Some(Reason::DateTooEarly),
        "nothing says that it is the 2030s"
    );

    rules.dates.last_served = Some(LEAP_DAY - 86_400 * 400);
    let mut script = Script::new(rules);
    script.run(5, rolled);
    let sample = script.samples.last().unwrap();
    assert_eq!(
        (sample.truth.seconds(), sample.leap as i32),
        (LEAP_DAY + 4, 1)
    );
    assert_eq!(script.warnings(), [Warning::RolledOver]);
}

#[test]
fn a_whole_second_is_noticed_without_a_pulse_too() {
    for (host_error, warns) in [(0, false), (1000, true), (-1080, true), (880, false)] {
        let mut script = Script::new(Rules {
            has_pulses: false,
            ..Rules::default()
        });
        script.steps = ms(host_error);
        script.run_with(6, |script| {
            script.sentences(ms(54), &burst(START + script.second + 1));
            script.next()
        });
        assert_eq!(
            script.warnings() == [Warning::WholeSecondOff],
            warns,
            "{host_error}"
        );
    }
}

#[test]
fn a_host_that_is_a_whole_second_off_is_warned_about() {
    for (host_error, warns) in [
        (ms(0), false),
        (ms(1000), true),
        (ms(-1040), true),
        (ms(940), false),
        (Span::from_secs(2), false),
    ] {
        let mut script = Script::new(Rules::default());
        script.steps = host_error;
        script.run(5, burst);
        assert_eq!(
            script.warnings() == [Warning::WholeSecondOff],
            warns,
            "{host_error}"
        );
    }
}
