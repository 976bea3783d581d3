//! A pulse without satellites is not served.

use super::script::{START, Script, burst, ms, without};
use crate::engine::{Edge, Reason, Rules, Warning};
use crate::time::Span;

const BAD_NEWS: [(&str, &str, Reason); 7] = [
    (".000,A,", ".000,V,", Reason::NoFix),
    ("+18,+18,2", "+18,+18,0", Reason::PulseOnRtc),
    ("028800,0,0,00", "028800,1,0,00", Reason::TraimAlarm),
    (",0005,", ",1001,", Reason::PoorAccuracy),
    (",0005,", ",9999,", Reason::PoorAccuracy),
    ("TPS2,1,", "TPS2,0,", Reason::PulseOff),
    (",2,00000000000000", ",0,00000000000000", Reason::NoTime),
];

#[test]
fn any_one_bad_indicator_is_enough_and_allows_no_lock() {
    for (good, bad, reason) in BAD_NEWS {
        let mut script = Script::serving(Rules::default());
        assert_eq!(
            script.run(5, |unix| burst(unix).replace(good, bad)),
            "#....",
            "{bad}"
        );
        assert_eq!(script.reason(), Some(reason));
        assert_eq!(script.run(5, burst), ".####", "{bad}");

        let mut script = Script::new(Rules::default());
        script.run(5, |unix| burst(unix).replace(good, bad));
        assert_eq!(script.run(5, burst), "...##", "{bad}");
    }
}

#[test]
fn the_limits_themselves_and_an_undecided_traim_are_served() {
    for (good, fair) in [
        (",0005,", ",1000,"),
        ("028800,0,0,00", "028800,2,2,00"),
        ("+18,+18,2", "+18,+18,1"),
        ("TPS4,2,0,1", "TPS4,2,0,0"),
    ] {
        assert_eq!(
            Script::new(Rules::default()).run(5, |unix| burst(unix).replace(good, fair)),
            "...##",
            "{fair}"
        );
    }
}

#[test]
fn one_sentence_without_a_fix_outweighs_another_with_one() {
    const NO_FIX: &str = "GNGNS,004457.000,3442.8266,N,13520.1235,E,NNN,00,,40.6,36.7,,,V";
    assert_eq!(
        Script::new(Rules::default()).run(5, |unix| format!("{NO_FIX} {}", burst(unix))),
        "....."
    );
    assert_eq!(
        Script::new(Rules::default()).run(5, |unix| format!(
            "{} {NO_FIX}",
            without(&burst(unix), "TPS4")
        )),
        "....."
    );
}

#[test]
fn a_gclk_pulse_is_served_once_it_is_steady() {
    let gclk = |unix| burst(unix).replace("+000000,0,0,0005", "+000000,0,1,0005");
    let mut script = Script::new(Rules::default());
    assert_eq!(
        script.run(5, |unix| gclk(unix).replace("TPS4,2,0,1", "TPS4,2,0,0")),
        "....."
    );
    assert_eq!(script.reason(), Some(Reason::GclkUnsteady));
    assert_eq!(script.run(5, gclk), "...##");
    assert_eq!(script.run(2, |unix| without(&gclk(unix), "TPS4")), "#.");
}

#[test]
fn a_lost_sentence_may_have_held_bad_news() {
    for name in ["RMC", "TPS2", "TPS3"] {
        let mut script = Script::serving(Rules::default());
        assert_eq!(
            script.run(2, |unix| without(&burst(unix), name)),
            "#.",
            "{name}"
        );
        assert_eq!(script.reason(), Some(Reason::DamagedBurst));
        assert_eq!(
            script.run(4, |unix| without(&burst(unix), name)),
            "..##",
            "it was switched off"
        );

        let mut script = Script::new(Rules::default());
        let damaged = script.run_with(20, |script| {
            script.edge(Edge::Assert, Span::ZERO);
            script.sentences(ms(54), &without(&burst(START + script.second + 1), name));
            script.bytes(ms(60), b"$PERDCRY,TPS3*00\r\n");
            script.next()
        });
        assert_eq!(damaged, ".".repeat(20), "{name}");
    }
}

#[test]
fn a_sentence_that_is_off_is_warned_about() {
    for name in ["RMC", "TPS2", "TPS3"] {
        let mut script = Script::new(Rules::default());
        assert_eq!(script.run(3, |unix| without(&burst(unix), name)), "...");
        assert_eq!(script.warnings(), []);
        assert_eq!(script.run(2, |unix| without(&burst(unix), name)), "##");
        assert_eq!(script.warnings(), [Warning::BlindGuards]);
    }
}

#[test]
fn a_slowed_sentence_holds_until_its_next_turn() {
    let every = |interval, unix: i64, traim: &str| match (unix - START) % interval {
        0 => burst(unix).replace("028800,0,0,00", traim),
        _ => without(&burst(unix), "TPS3"),
    };
    for interval in [2, 3, 255] {
        let mut script = Script::new(Rules::default());
        assert_eq!(
            script.run(510, |unix| every(interval, unix, "028800,0,0,00"))[3..],
            "#".repeat(507)
        );
        assert_eq!(script.warnings(), []);
        assert_eq!(
            script.run(600, |unix| every(interval, unix, "028800,1,0,00"))[255..],
            ".".repeat(345)
        );
        assert!(
            script
                .run(300, |unix| without(&burst(unix), "TPS3"))
                .ends_with('#'),
            "an alarm does not outlive its sentence"
        );
    }
}

#[test]
fn holdover_is_bounded_and_covers_only_a_lost_fix() {
    let holdover = || Rules {
        holdover: Span::from_secs(3),
        ..Rules::default()
    };
    let no_fix = |unix| burst(unix).replace(".000,A,", ".000,V,");
    let mut script = Script::serving(holdover());
    assert_eq!(
        script.run(6, |unix| no_fix(unix).replace(",0005,", ",9999,")),
        "####.."
    );
    assert_eq!(
        Vec::from_iter(
            script.verdicts[5..9]
                .iter()
                .map(|verdict| verdict.unwrap().holdover)
        ),
        [false, true, true, true]
    );

    assert_eq!(
        Script::serving(holdover()).run(3, |unix| no_fix(unix).replace(",0005,", ",1001,")),
        "#.."
    );
    assert_eq!(
        Script::serving(holdover()).run(3, |unix| burst(unix).replace("028800,0,0", "028800,1,0")),
        "#.."
    );
    assert_eq!(Script::new(holdover()).run(6, no_fix), "......");

    let mut script = Script::serving(Rules {
        holdover: Span::from_secs(100),
        ..Rules::default()
    });
    script.run(1, |unix| {
        burst(unix).replace(",2,00000000000000", ",0,00000000000000")
    });
    script.run(3, no_fix);
    assert_eq!(script.reason(), Some(Reason::NoFix), "a restart ends it");
}

#[test]
fn a_sentence_that_is_slowed_in_mid_run_costs_only_its_first_gaps() {
    let mut script = Script::serving(Rules::default());
    let served = script.run(30, |unix| match unix % 3 {
        0 => burst(unix),
        _ => without(&burst(unix), "TPS2"),
    });
    assert_eq!(served[10..], "#".repeat(20), "{served}");
}

#[test]
fn a_satellite_list_in_an_unknown_layout_is_no_damage() {
    for (malformed, pattern) in [("GPGSV,x", "...###"), ("PERDCRY,TPS3,x", "......")] {
        let mut script = Script::new(Rules::default());
        let served = script.run(6, |unix| {
            format!("{} {malformed}", without(&burst(unix), "TPS3"))
        });
        assert_eq!(served, pattern);
    }
}
