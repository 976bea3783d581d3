//! The guards for the GT-87's siblings.

use super::scene::{Scene, usual};
use super::script::{Script, burst, without};
use crate::engine::Reason::{self, *};
use crate::engine::{Rules, Warning};
use crate::sim::Model;
use crate::time::Span;

const FINE_LOCK: &str = "PERDCRZ,TPS4,3,0,00,01,+000000004,+00000,0000,0100000,003600,+000000";
const PULL_IN: &str = "PERDCRZ,TPS4,1,1,00,01,-000052000,+00120,0000,0000000,000000,+000000";
const HOLDOVER: &str = "PERDCRZ,TPS4,4,0,01,01,+000000000,+00000,0000,0000000,003000,+000000";
const FAULT: &str = "PERDCRZ,TPS4,3,0,04,07,+000000010,+00000,0000,0000500,000000,+000000";
const SPOOFED: &str = "PERDCRY,TPS3,3,0002,000,086400,086400,0,0,00,0x10001310,0x00000000";

/// A TB-1's burst in fine lock, with this sentence in the place of its own.
fn tb_1(unix: i64, sentence: &str) -> String {
    let own = |body: &str| match &body[..7] {
        _ if body[..7] == sentence[..7] => sentence.into(),
        "PERDCRW" => format!("PERDCRB,TB01,0 {body},+00002.910,+4312"),
        "PERDCRX" => "PERDCRX,TPS2,1,1,0,200,+000000,0,1,0005,+1.700,0000,00000000,+000000".into(),
        "PERDCRY" => SPOOFED.replace("1310", "1300"),
        "PERDCRZ" => FINE_LOCK.into(),
        _ => body.into(),
    };
    burst(unix)
        .split(' ')
        .map(own)
        .collect::<Vec<String>>()
        .join(" ")
}

fn locked(rules: Rules) -> Script {
    let mut script = Script::new(rules);
    assert_eq!(script.run(5, |unix| tb_1(unix, FINE_LOCK)), "...##");
    script
}

fn tps4(mode: u8, alarms: &str, status: &str, error: &str, left: u32) -> String {
    format!("PERDCRZ,TPS4,{mode},0,{alarms},{status},{error},+00000,0000,0100000,{left:06},+000000")
}

fn allowing_holdover() -> Rules {
    Rules {
        holdover: Span::from_secs(3),
        ..Rules::default()
    }
}

#[test]
fn each_state_has_its_verdict_and_service_returns_at_once() {
    let cases: &[(&str, Option<Reason>)] = &[
        (FINE_LOCK, None),
        (PULL_IN, Some(OscillatorPullIn)),
        (HOLDOVER, Some(OscillatorHoldover)),
        (FAULT, Some(OscillatorFault)),
        (SPOOFED, Some(Spoofing)),
        (&SPOOFED.replace("1310", "1380"), Some(Spoofing)),
        (&tps4(0, "00", "01", "+0", 0), Some(OscillatorWarmUp)),
        (&tps4(2, "00", "01", "-1000", 9), None),
        (&tps4(2, "00", "01", "-1001", 9), Some(OscillatorCoarseLock)),
        (&tps4(2, "00", "01", "", 9), Some(OscillatorCoarseLock)),
        (&tps4(3, "00", "01", "+1001", 9), Some(OscillatorPulseError)),
        (&tps4(4, "00", "01", "+0", 0), Some(OscillatorOutOfHoldover)),
        (&tps4(5, "00", "01", "+0", 9), Some(OscillatorOutOfHoldover)),
        (&tps4(6, "00", "01", "+0", 9), Some(OscillatorOutOfHoldover)),
        (&tps4(3, "08", "01", "+0", 9), Some(OscillatorFault)),
        (&tps4(3, "00", "03", "+0", 9), Some(ExternalPulse)),
        (&tps4(3, "02", "C5", "+0", 0), None),
        // The GT-87's guards hold too.
        (
            "PERDCRX,TPS2,1,1,0,200,+000000,0,1,3000,+0.000,0000,0,0",
            Some(PoorAccuracy),
        ),
        (
            "PERDCRY,TPS3,3,0002,000,086400,086400,1,0,00,0x10001300,0",
            Some(TraimAlarm),
        ),
    ];
    for &(sentence, reason) in cases {
        let mut script = locked(Rules::default());
        let seconds = script.run(4, |unix| tb_1(unix, sentence));
        let expected = reason.map_or("####", |_| "#...");
        assert_eq!(
            (&*seconds, script.reason()),
            (expected, reason),
            "{sentence}"
        );
        assert!(script.run(2, |unix| tb_1(unix, FINE_LOCK)).ends_with('#'));
    }
}

#[test]
fn holdover_lasts_as_long_as_both_the_setting_and_the_oscillator_allow() {
    let mut script = locked(allowing_holdover());
    assert_eq!(script.run(4, |unix| tb_1(unix, HOLDOVER)), "####");
    assert_eq!(script.warnings(), [Warning::Holdover, Warning::AntennaOpen]);
    assert_eq!(script.run(2, |unix| tb_1(unix, HOLDOVER)), "..");

    let used_up = tps4(4, "00", "01", "+0", 0);
    assert_eq!(
        locked(allowing_holdover()).run(3, |unix| tb_1(unix, &used_up)),
        "#.."
    );
    assert_eq!(
        Script::new(allowing_holdover()).run(6, |unix| tb_1(unix, HOLDOVER)),
        "......"
    );
}

#[test]
fn an_oscillator_is_never_served_on_an_earlier_tps4() {
    let mut script = locked(Rules::default());
    let seconds = script.run(300, |unix| without(&tb_1(unix, FINE_LOCK), "TPS4"));
    assert_eq!(
        (seconds.rfind('#'), script.reason()),
        (Some(0), Some(NoTps4))
    );
}

#[test]
fn the_two_sentences_number_the_antennas_faults_each_their_own_way() {
    for (sentence, warning) in [
        (tps4(3, "01", "01", "+0", 9), Warning::AntennaOpen),
        (tps4(3, "02", "01", "+0", 9), Warning::AntennaShort),
        (SPOOFED.replace("1310", "1301"), Warning::AntennaShort),
        (SPOOFED.replace("1310", "1302"), Warning::AntennaOpen),
    ] {
        let mut script = locked(Rules::default());
        assert_eq!(script.run(3, |unix| tb_1(unix, &sentence)), "###");
        assert_eq!(script.warnings(), [warning], "{sentence}");
    }
}

#[test]
fn spoofing_is_read_only_on_a_model_that_reports_it() {
    let gt = |tag: &'static str| {
        move |unix| {
            burst(unix)
                .replace("0x00000000", "0x20002F86")
                .replace("870000", tag)
        }
    };
    let reason = |model: &str, write: &dyn Fn(i64) -> String| {
        let model = model.to_owned().try_into().ok();
        let mut script = Script::new(Rules {
            model,
            ..Rules::default()
        });
        script.run(6, write);
        (script.reason(), script.warnings())
    };
    assert_eq!(reason("", &gt("870000")), (None, vec![]));
    assert_eq!(reason("", &gt("880000")), (Some(Spoofing), vec![]));
    assert_eq!(
        reason("", &gt("990000")),
        (None, vec![Warning::UnknownModel])
    );
    assert_eq!(reason("gt-88", &gt("990000")), (Some(Spoofing), vec![]));
    assert_eq!(
        reason("gt-87", &gt("880000")),
        (None, vec![Warning::WrongModel])
    );
    let gf = |unix| without(&tb_1(unix, SPOOFED), "TB01");
    assert_eq!(reason("", &gf), (None, vec![]));
    assert_eq!(reason("gf-880x", &gf), (Some(Spoofing), vec![]));
    // An oscillator's own word counts, whatever it is called.
    let stranger = |unix| tb_1(unix, PULL_IN).replace("TB01", "XY12");
    assert_eq!(
        reason("", &stranger),
        (Some(OscillatorPullIn), vec![Warning::UnknownModel])
    );
    assert_eq!(reason("gt-87", &stranger).0, Some(OscillatorPullIn));
}

#[test]
fn a_reserved_field_is_not_taken_for_the_sawtooth() {
    let script = locked(Rules {
        sawtooth: true,
        ..Rules::default()
    });
    let offsets: Vec<_> = script.samples.iter().map(|it| it.offset()).collect();
    assert_eq!(
        (offsets, script.warnings()),
        (vec![Span::ZERO; 2], vec![Warning::NoSawtooth])
    );
}

#[test]
fn a_jammer_that_hides_galileo_does_not_switch_off_the_guard_against_spoofing() {
    let mut setup = usual();
    setup.receiver.model = Model::Gf880x;
    let mut scene = Scene::serving(setup);
    scene
        .happen("command=PERDAPI,GNSS,AUTO,2,0,0,0,0")
        .healthy(400);
    assert!(scene.healthy(1).last().served());
    scene
        .happen("spoofing=on")
        .healthy(9)
        .skip(1)
        .assert_all_withheld(Spoofing);
}
