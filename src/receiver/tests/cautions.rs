use super::{Bench, NOTHING};
use crate::receiver::Topic;

fn topics(bench: &Bench) -> Vec<Topic> {
    bench.setup.cautions().iter().map(|it| it.topic).collect()
}

#[test]
fn read_only_names_each_setting_that_the_receiver_does_not_show() {
    for flag in [
        "cable-delay=150ns",
        "pulse-mode=always",
        "pulse-threshold=50ns",
        "pulse-width=100ms",
        "pulse-type=gclk",
        "pulse-polarity=falling",
        "elevation-mask=10",
        "signal-mask=30",
        "satellite-mask=2",
        "frequency=10MHz",
        "frequency-duty=30",
        "frequency-phase=5",
        "time-align=utc-su",
    ] {
        let mut bench = Bench::new(&["--read-only", &format!("--{flag}")]);
        bench.run(30);
        bench.event("power-cycle").run(60);
        let key = flag.split('=').next().unwrap();
        assert_eq!(topics(&bench), [Topic::SettingIgnored], "{flag}");
        assert_eq!(bench.warnings.len(), 1, "{:?}", bench.warnings);
        assert!(bench.warnings[0].contains(&format!("`{key}` has no effect")));
    }
    let mut bench = Bench::new(&["--read-only", "--pulse-width=200ms", "--cable-delay=0ns"]);
    bench.event("command=PERDAPI,TIMEALIGN,3").run(30);
    assert_eq!(bench.warnings, NOTHING);
}

#[test]
fn an_ignored_cable_delay_points_to_the_offset_that_is_left() {
    let mut bench = Bench::new(&["--read-only", "--cable-delay=150ns"]);
    bench
        .event("cable=150ns")
        .event("command=PERDAPI,PPS,LEGACY,4,0,200,-40,0,1000")
        .run(5);
    let late_ns = bench.wire.second().0.pulse.unwrap().error_ns;
    let warning = &bench.warnings[0];
    assert!(warning.contains("shows 40ns instead of 150ns"), "{warning}");
    assert!(
        warning.contains(&format!("add {late_ns}ns to `pps-offset`")),
        "{warning}"
    );
    bench
        .event("command=PERDAPI,PPS,LEGACY,4,0,200,-150,0,1000")
        .run(5);
    assert_eq!(topics(&bench), []);
}

#[test]
fn a_setting_that_the_receiver_takes_and_does_not_use_is_named() {
    for (flags, count) in [
        (&["--pulse-threshold=50ns"][..], 0),
        (&["--pulse-threshold=50ns", "--pulse-mode=fix"], 1),
        (&["--frequency-duty=30"], 1),
        (&["--frequency-duty=30", "--frequency=1MHz"], 0),
    ] {
        let mut bench = Bench::new(flags);
        bench.run(30);
        assert_eq!(
            topics(&bench),
            vec![Topic::SettingIgnored; count],
            "{flags:?}"
        );
        assert_eq!(bench.warnings.len(), count);
    }
}

#[test]
fn a_stalled_survey_and_a_hold_without_a_fix_are_shown_while_they_last() {
    let mut bench = Bench::new(&[]);
    bench
        .event("sigma-floor=9")
        .client("PERDAPI,SURVEY,2,2,0")
        .run(300);
    bench.event("antenna-loss").run(600);
    assert_eq!(topics(&bench), []);
    bench.event("antenna-return").run(300);
    assert_eq!(topics(&bench), [Topic::SurveyStalled]);
    bench.event("sigma-floor=0").run(2500);
    assert_eq!((topics(&bench), bench.warnings.len()), (vec![], 1));

    bench.event("antenna-loss").run(5);
    assert_eq!(topics(&bench), [Topic::HeldWithoutFix]);
    bench.event("antenna-return").run(30);
    assert_eq!(topics(&bench), []);
}
