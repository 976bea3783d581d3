//! Time status 1, which is ambiguous by 18 s.

use super::scene::{Scene, usual};
use super::script::{START, Script, burst, ms};
use crate::engine::{Event, Reason, Rules};
use crate::esip::Alignment;
use crate::selftest::scenario::leap_table;
use crate::time::{LeapFlag, LeapTable};

const ACK: &str = "PERDACK,PERDAPI,1,TIMEALIGN";

fn status_1(label: i64, counts: &str) -> String {
    burst(label).replace(
        ",2,00000000000000,+18,+18",
        &format!(",1,00000000000000,{counts}"),
    )
}

fn gps_time(unix: i64) -> String {
    status_1(unix + 18, "+18,+18")
}

/// UTC alignment with the factory's default count, which runs 2 s fast.
fn unconfirmed(unix: i64) -> String {
    status_1(unix + 2, "+16,+00")
}

fn align(script: &mut Script, mode: u8, write: fn(i64) -> String) {
    script.tell(ms(0), Event::Sent(&format!("PERDAPI,TIMEALIGN,{mode}")));
    script.run(1, |unix| format!("{} {ACK}", write(unix)));
}

fn fast_start(expires: i64) -> Script {
    let mut script = Script::new(Rules {
        fast_start: true,
        ..Rules::default()
    });
    script.tell(ms(0), Event::LeapTable(&leap_table(None, expires)));
    script
}

fn declared_gps() -> Script {
    Script::new(Rules {
        declared_alignment: Some(Alignment::Gps),
        ..Rules::default()
    })
}

#[test]
fn gps_time_is_served_only_once_the_alignment_is_known() {
    let mut script = Script::new(Rules::default());
    assert_eq!(
        (script.run(6, gps_time).as_str(), script.reason()),
        ("......", Some(Reason::AlignmentUnknown))
    );
    align(&mut script, 1, gps_time);
    assert_eq!(script.engine.alignment(), Some(Alignment::Gps));
    assert_eq!(script.run(6, gps_time), "....##");
    assert_eq!(declared_gps().run(5, gps_time), "...##");
}

#[test]
fn an_engine_that_takes_over_knows_the_alignment_and_the_date() {
    let mut script = Script::new(Rules::default());
    align(&mut script, 1, gps_time);
    script.run(6, gps_time);
    let rules = script.engine.rules_to_resume();
    assert_eq!(rules.dates.last_served, Some(START + 6));
    assert_eq!(Script::new(rules).run(5, gps_time), "...##");
}

#[test]
fn only_an_acceptance_of_our_own_command_counts() {
    type Exchange = (&'static [&'static str], usize, &'static str);
    let exchanges: [Exchange; 6] = [
        (&["PERDAPI,TIMEALIGN,1"], 0, "PERDACK,PERDAPI,-1,TIMEALIGN"),
        (&["PERDAPI,TIMEALIGN,1"], 0, "PERDACK,PERDAPI,1,PPS"),
        (&["PERDAPI,TIMEALIGN,1"], 3, ACK),
        (&["PERDAPI,TIMEALIGN,2", "PERDAPI,TIMEALIGN,1"], 0, ACK),
        (&["PERDAPI,CROUT,W,1"], 0, ACK),
        (&[], 0, ACK),
    ];
    for (commands, wait, answer) in exchanges {
        let mut script = Script::new(Rules::default());
        commands
            .iter()
            .for_each(|body| script.tell(ms(0), Event::Sent(body)));
        script.run(wait, gps_time);
        script.run(1, |unix| format!("{} {answer}", gps_time(unix)));
        assert_eq!(script.engine.alignment(), None, "{commands:?} {answer}");
    }
    let mut script = Script::new(Rules::default());
    script.tell(ms(0), Event::Sent("PERDAPI,TIMEALIGN,1"));
    align(&mut script, 1, gps_time);
    assert_eq!(
        script.engine.alignment(),
        Some(Alignment::Gps),
        "a retry is no rival"
    );
}

#[test]
fn any_sign_of_a_restart_or_a_change_makes_it_unknown_again() {
    type Sign = fn(&mut Script);
    let signs: [(Sign, bool); 6] = [
        (|script| script.second += 1, true),
        (|script| script.second += 2, false),
        (
            |script| {
                drop(script.run(1, |unix| {
                    gps_time(unix).replace(",1,00000000000000", ",0,00000000000000")
                }))
            },
            false,
        ),
        (|script| drop(script.run(1, burst)), false),
        (
            |script| script.tell(ms(0), Event::PortOpened { baud: 38400 }),
            false,
        ),
        (
            |script| script.tell(ms(0), Event::Sent("PERDAPI,TIMEALIGN,2")),
            false,
        ),
    ];
    for (number, (sign, known)) in signs.into_iter().enumerate() {
        let mut script = Script::new(Rules::default());
        align(&mut script, 1, gps_time);
        script.run(5, gps_time);
        sign(&mut script);
        script.run(1, gps_time);
        assert_eq!(script.engine.alignment().is_some(), known, "sign {number}");
    }
}

#[test]
fn a_change_of_alignment_excuses_its_own_jump_and_serves_nothing_wrong() {
    let mut script = Script::serving(Rules::default());
    align(&mut script, 1, burst);
    assert_eq!(
        script.run(1, burst),
        "#",
        "the change shows a second after its acknowledgement"
    );
    assert_eq!(script.run(3, gps_time), "###");
    align(&mut script, 2, gps_time);
    assert_eq!(script.run(1, gps_time) + &script.run(3, burst), "..##");
}

#[test]
fn a_declaration_that_the_receiver_contradicts_is_dropped() {
    let mut script = declared_gps();
    assert_eq!(script.run(5, burst), "...##");
    script.run(3, gps_time);
    assert_eq!(script.reason(), Some(Reason::AlignmentUnknown));

    let mut script = Script::new(Rules {
        declared_alignment: Some(Alignment::UtcUsno),
        fast_start: true,
        ..Rules::default()
    });
    script.tell(ms(0), Event::LeapTable(&leap_table(None, START + 1000)));
    assert_eq!(
        script.run(5, burst) + &script.run(2, unconfirmed) + &script.run(3, gps_time),
        "...#####.."
    );
}

#[test]
fn the_count_to_subtract_from_gps_time_must_be_corroborated() {
    for (counts, has_table, pattern) in [
        ("+16,+00", false, "....."),
        ("+18,+00", false, "....."),
        ("+16,+00", true, "....."),
        ("+18,+00", true, "...##"),
        ("+16,+18", false, "....."),
        ("+17,+17", true, "....."),
        ("+18,+18", true, "...##"),
    ] {
        let mut script = declared_gps();
        if has_table {
            script.tell(ms(0), Event::LeapTable(&leap_table(None, START + 1000)));
        }
        assert_eq!(
            script.run(5, |unix| status_1(unix + 18, counts)),
            pattern,
            "{counts}, table: {has_table}"
        );
    }
}

#[test]
fn a_fast_start_takes_the_count_from_an_unexpired_table() {
    let mut script = fast_start(START + 20);
    assert_eq!(
        (script.run(5, unconfirmed).as_str(), script.reason()),
        (".....", Some(Reason::AlignmentUnknown))
    );
    align(&mut script, 2, unconfirmed);
    assert_eq!(script.run(16, unconfirmed), "....##########..");
    assert_eq!(script.reason(), Some(Reason::LeapUnconfirmed));
    assert_eq!(script.run(2, burst), ".#");
}

#[test]
fn without_fast_start_a_table_does_not_help() {
    let mut script = Script::new(Rules::default());
    script.tell(ms(0), Event::LeapTable(&leap_table(None, START + 1000)));
    align(&mut script, 2, unconfirmed);
    assert_eq!(
        (script.run(10, unconfirmed), script.reason()),
        (".".repeat(10), Some(Reason::LeapUnconfirmed))
    );
}

#[test]
fn falling_back_from_status_2_may_be_a_restart_into_gps_time() {
    let mut script = fast_start(START + 1000);
    align(&mut script, 2, burst);
    script.run(5, burst);
    assert_eq!(script.engine.alignment(), Some(Alignment::UtcUsno));
    script.run(2, unconfirmed);
    assert_eq!(script.reason(), Some(Reason::AlignmentUnknown));
}

#[test]
fn a_fast_start_on_a_leap_day_takes_the_flag_from_the_table_too() {
    // 2027-06-30T12:00:00Z; the table has a leap at the end of that day.
    const NOON: i64 = 29 * 86_400 + 43_200;
    let table = LeapTable::parse("#@ 4100000000\n3692217600 37\n4023388800 38").unwrap();
    let mut script = fast_start(START);
    script.second = NOON;
    script.tell(ms(0), Event::LeapTable(&table));
    align(&mut script, 2, unconfirmed);
    assert_eq!(script.run(6, unconfirmed), "....##");
    assert_eq!(script.samples[0].leap, LeapFlag::Insert);
}

#[test]
fn fast_start_does_not_correct_a_fix_on_glonass_alone() {
    let start = crate::selftest::scenario::midnight(2027, 6, 1);
    for (systems, is_served) in [("2,2,0,0,0", true), ("0,2,0,0,0", false)] {
        let mut setup = usual();
        setup.rules.fast_start = true;
        (setup.receiver.cold, setup.receiver.seconds_to_confirm) = (true, 60);
        let mut scene = Scene::new(setup);
        let table = crate::selftest::scenario::leap_table(None, start + 86_400);
        scene.world.give_leap_table(table);
        scene
            .happen(&format!("command=PERDAPI,GNSS,AUTO,{systems}"))
            .healthy(10);
        scene.world.command("PERDAPI,TIMEALIGN,2");
        assert_eq!(scene.healthy(20).last().served(), is_served, "{systems}");
        assert!(scene.healthy(50).last().served());
    }
}
