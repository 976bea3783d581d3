use super::{Bench, NOTHING};
use crate::receiver::SetupState;

const DELAY: &str = "PERDAPI,PPS,LEGACY,4,0,200,-150,0,1000";
const MASKS: &str = "PERDAPI,FIXMASK,USER,10,0,37,0,0x92,0x01,0x00,0x00,0x20000";
const FREQUENCY: &str = "PERDAPI,FREQ,1,10000000,50,0";
const EVERYTHING: [&str; 5] = [
    "--cable-delay=150ns",
    "--elevation-mask=10",
    "--signal-mask=37",
    "--satellite-mask=2,5,8,65,50",
    "--frequency=10MHz",
];

#[test]
fn a_sound_receiver_is_only_asked_its_name() {
    let mut bench = Bench::new(&[]);
    (0..600).for_each(|_| bench.second());
    assert_eq!(bench.wire.sent, ["PERDSYS,VERSION"]);
    let report = bench.report();
    assert_eq!(
        (report.state, report.model.as_deref()),
        (SetupState::Done, Some("GT87"))
    );
    assert!(bench.samples >= 596);
}

#[test]
fn a_cable_delay_takes_one_command_and_a_second_start_none() {
    for (slow, answers_first) in [("off", false), ("on", false), ("off", true), ("on", true)] {
        let mut bench = Bench::new(&["--cable-delay=150ns"]);
        bench.wire.answers_first = answers_first;
        bench.event(&format!("slow-commands={slow}"));
        bench.event("command=PERDAPI,PPS,LEGACY,2,0,100,0,0,25");
        assert_eq!(bench.run(120), ["PERDAPI,PPS,LEGACY,2,0,100,-150,0,25"]);
        assert_eq!(bench.restart(&["--cable-delay=150ns"]).run(120), NOTHING);
    }
}

#[test]
fn the_configured_delay_cancels_the_cables() {
    let mut bench = Bench::new(&["--cable-delay=150ns"]);
    bench.event("cable=150ns").run(5);
    assert_eq!(bench.wire.second().0.pulse.unwrap().error_ns, 0);
}

#[test]
fn everything_is_set_once_and_again_only_after_a_power_loss() {
    let mut bench = Bench::new(&EVERYTHING);
    assert_eq!(bench.run(30), [DELAY, MASKS, FREQUENCY]);
    let mut bench = bench.restart(&EVERYTHING);
    assert_eq!(bench.run(30), NOTHING);
    for _ in 0..5 {
        let mut sent = bench.event("power-loss").run(30);
        sent.retain(|body| !body.contains("TIMEALIGN"));
        assert_eq!(sent, [DELAY, MASKS, FREQUENCY]);
    }
    assert!(
        bench
            .event("power-cycle")
            .run(30)
            .iter()
            .all(|body| body.contains("TIMEALIGN"))
    );
    assert_eq!(bench.warnings, NOTHING);
}

#[test]
fn what_is_not_named_is_left_as_found() {
    let mut bench = Bench::new(&[
        "--elevation-mask=15",
        "--frequency=off",
        "--pulse-type=legacy",
    ]);
    bench.event(&format!("command={MASKS}"));
    bench.event("command=PERDAPI,FREQ,1,5000000,30,10");
    bench.event("command=PERDAPI,PPS,GCLK,1,0,50,-77,1,99");
    assert_eq!(
        bench.run(30),
        [
            "PERDAPI,PPS,LEGACY,1,0,50,-77,0,99",
            "PERDAPI,FIXMASK,USER,15,0,37,0,0x92,0x01,0x00,0x00,0x20000",
            "PERDAPI,FREQ,0,5000000,30,10"
        ]
    );
}

#[test]
fn what_prevents_service_is_mended_unasked() {
    for (fault, cure) in [
        ("PERDAPI,PPS,LEGACY,0,0,200,-150,0,1000", DELAY),
        ("PERDAPI,PPS,LEGACY,4,1,200,-150,0,1000", DELAY),
        ("PERDAPI,CROUT,W,0", "PERDAPI,CROUT,W,1"),
        ("PERDAPI,CROUT,W,2", "PERDAPI,CROUT,W,1"),
        ("PERDAPI,CROUT,XY,0", "PERDAPI,CROUT,XY,1"),
        ("PERDCFG,NMEAOUT,ZDA,0", "PERDCFG,NMEAOUT,ZDA,1"),
    ] {
        for seconds_before in [0, 20] {
            let mut bench = Bench::new(&[]);
            bench.run(seconds_before);
            assert_eq!(
                bench.event(&format!("command={fault}")).run(20),
                [cure],
                "{fault}"
            );
            assert!(bench.serves_every_second(), "{fault}");
        }
    }
}

#[test]
fn a_receiver_with_every_sentence_off_is_probed_and_woken() {
    for seconds_before in [0, 20] {
        let mut bench = Bench::new(&[]);
        bench.run(seconds_before);
        assert_eq!(
            bench.event("sentences-off").run(20),
            [
                "PERDAPI,CROUT,WXY,1",
                "PERDCFG,NMEAOUT,RMC,1",
                "PERDCFG,NMEAOUT,ZDA,1"
            ]
        );
        assert!(bench.serves_every_second());
    }
}

#[test]
fn whichever_command_is_refused_or_loses_its_answer_set_up_completes() {
    for fault in ["refuse", "lose-ack"] {
        // The first is the question for its name, which draws no warning.
        for number in 1..=6 {
            let mut bench = Bench::new(&EVERYTHING);
            let mut sent = bench.event(&format!("{fault}={number}")).run(60);
            assert!(sent.len() <= 4, "{sent:?}");
            sent.dedup();
            assert_eq!(sent, [DELAY, MASKS, FREQUENCY]);
            assert_eq!(bench.report().state, SetupState::Done);
            assert_eq!(
                bench.warnings.len(),
                usize::from(fault == "refuse" && number > 1)
            );
            assert!(bench.samples >= 56);
            assert_eq!(bench.restart(&EVERYTHING).run(30), NOTHING);
        }
    }
}

#[test]
fn a_refused_setting_is_named_once_and_stops_nothing() {
    let mut bench = Bench::new(&EVERYTHING);
    assert_eq!(
        bench.event("refuse=PPS").run(600),
        [DELAY, DELAY, DELAY, MASKS, FREQUENCY]
    );
    let report = bench.report();
    assert_eq!(
        (report.state, report.failed_settings),
        (SetupState::Incomplete, vec!["cable-delay".into()])
    );
    assert!(report.problems[0].contains(&format!("refused {DELAY}")));
    assert_eq!(bench.warnings, report.problems);
    assert!(bench.samples >= 596);

    assert!(
        bench
            .event("obey")
            .event("power-cycle")
            .run(30)
            .contains(&DELAY.into())
    );
    assert_eq!(bench.report().problems, NOTHING);
}

#[test]
fn a_receive_only_line_gets_few_commands_and_gives_time() {
    let mut bench = Bench::new(&["--cable-delay=150ns"]);
    bench.wire.transmits = false;
    (0..3600).for_each(|_| bench.second());
    assert_eq!(bench.wire.sent.len(), 7);
    assert_eq!(bench.warnings.len(), 1);
    assert!(bench.warnings[0].contains("did not answer"));
    assert!(bench.samples >= 3596);
}

#[test]
fn a_setting_that_will_not_stay_is_given_up() {
    let mut bench = Bench::new(&["--cable-delay=150ns"]);
    let sent = (0..20).flat_map(|_| {
        bench
            .event("command=PERDAPI,PPS,LEGACY,4,0,200,0,0")
            .run(10)
    });
    assert_eq!(sent.count(), 3);
    assert!(bench.report().problems[0].contains("keeps changing back"));
}

#[test]
fn read_only_sends_nothing_whatever_happens() {
    let mut bench = Bench::new(&["--read-only", "--cable-delay=150ns", "--baud=115200"]);
    bench.run(30);
    assert!(bench.serves_every_second());
    for event in [
        "power-loss",
        "command=PERDAPI,TIMEALIGN,1",
        "sentences-off",
        "silent=on",
    ] {
        bench.event(event);
        (0..100).for_each(|_| bench.second());
    }
    assert_eq!(bench.wire.sent, NOTHING);
    assert_eq!(bench.report().state, SetupState::ReadOnly);
}

#[test]
fn an_operators_setting_is_not_fought() {
    let theirs = "PERDAPI,PPS,LEGACY,4,0,200,-90,0,1000";
    let mut bench = Bench::new(&["--cable-delay=150ns"]);
    bench.run(10);
    assert_eq!(bench.client(theirs).run(120), [theirs]);
    assert!(
        bench
            .client("PERDAPI,RESTART,FACTORY")
            .run(30)
            .contains(&DELAY.into())
    );
}

#[test]
fn a_sentence_is_called_off_only_when_bursts_come_without_it() {
    for seconds_before in [0, 1, 2, 20] {
        for gap in 1..15 {
            for trouble in ["answers", "silence"] {
                let mut bench = Bench::new(&[]);
                bench.run(seconds_before);
                // A receiver that is starting may answer before it sends bursts.
                bench.wire.quirks.edit = Some(match trouble {
                    "answers" => |fields, _| {
                        if !["PERDSYS", "PERDACK"].contains(&&*fields[0]) {
                            fields.clear();
                        }
                    },
                    _ => |fields, _| fields.clear(),
                });
                bench.run(gap);
                bench.wire.quirks.edit = None;
                bench.run(30);
                assert!(
                    !bench.news.concat().contains("off"),
                    "{gap}: {:?}",
                    bench.news
                );
            }
        }
    }
    for (rate, found) in [(0, "off"), (2, "not every second")] {
        let mut bench = Bench::new(&[]);
        bench
            .event(&format!("command=PERDAPI,CROUT,W,{rate}"))
            .run(20);
        assert_eq!(bench.news, [format!("set TPS1: {found} -> on")]);
    }
}

#[test]
fn a_tps1_that_has_just_come_back_is_not_switched_on() {
    let mut bench = Bench::new(&[]);
    bench.wire.quirks.edit = Some(|fields, second| {
        if fields[0] == "PERDCRW" && (20..23).contains(&second) {
            fields.clear();
        }
    });
    assert_eq!(bench.run(60), NOTHING);
}
