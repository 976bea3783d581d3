//! Set-up on each model. The simulator refuses what its model does not take.

use super::{Bench, NOTHING, Wire};
use crate::receiver::{PositionFiles, SetupState, StoredPosition, Topic};
use crate::sim::Model::{self, *};
use crate::sim::Options;

const SIBLINGS: [Model; 4] = [Gt88, Tb1, Gf880x, Gf870x];

fn wire(model: Model, commands: &[&str]) -> Wire {
    let mut wire = Wire::new(Options {
        model,
        ..Options::default()
    });
    commands
        .iter()
        .for_each(|it| wire.event(&format!("command=PERDAPI,{it}")));
    (0..15).for_each(|_| drop(wire.second()));
    wire
}

fn bench(model: Model, commands: &[&str], flags: &[&str]) -> Bench {
    Bench::on(wire(model, commands), PositionFiles::default(), flags)
}

fn fields(sent: Vec<String>) -> Vec<String> {
    sent.iter()
        .map(|body| body.replace("PERDAPI,", ""))
        .collect()
}

#[test]
fn each_model_gets_its_own_commands_and_a_second_start_sends_none() {
    let flags = [
        "--cable-delay=150ns",
        "--frequency=5MHz",
        "--time-align=utc-su",
        "--elevation-mask=10",
    ];
    let gt = ["PPS,LEGACY,4,0,200,-150,0,1000", "FREQ,1,5000000,50,0"];
    let gf = ["PPS,VCLK,1,0,200,-150,0", "GCLK,1,5000000"];
    for (model, [pulse, frequency]) in [
        (Gt87, gt),
        (Gt88, gt),
        (Tb1, gf),
        (Gf880x, gf),
        (Gf870x, gf),
    ] {
        let mut bench = bench(model, &["CROUT,Z,0"], &flags);
        let mut sent = fields(bench.run(40));
        let tps4 = sent.extract_if(.., |it| it == "CROUT,Z,1").count();
        assert_eq!(tps4, usize::from(model.has_oscillator()), "{model:?}");
        let masks = "FIXMASK,USER,10,0,0,0,0x00,0x00,0x00,0x00,0x00";
        assert_eq!(sent, ["TIMEALIGN,3", pulse, masks, frequency], "{model:?}");
        assert_eq!(
            (bench.report().state, &bench.warnings),
            (SetupState::Done, &vec![])
        );
        assert_eq!(bench.wire.refusals, 0, "{model:?}");
        assert!(bench.serves_every_second());
        assert_eq!(bench.restart(&flags).run(40), NOTHING, "{model:?}");
    }
}

#[test]
fn galileo_and_its_alignment_and_mask_are_set() {
    for (scale, command) in [
        ("utc-eu", "TIMEALIGN,4"),
        ("utc-nict", "TIMEALIGN,5"),
        ("gps", "TIMEALIGN,1"),
    ] {
        let flags = [
            &format!("--time-align={scale}"),
            "--satellite-mask=2,E1,e35-E36",
        ];
        let mut bench = bench(Tb1, &[], &flags);
        let masks = "FIXMASK,USER,0,0,0,0,0x02,0x00,0xC00000001,0x00,0x00";
        assert_eq!(fields(bench.run(30)), [command, masks]);
        let mut bench = bench.restart(&flags);
        assert_eq!(bench.run(30), NOTHING);
        assert!(bench.serves_every_second());
        let masks = masks.replace("USER,0", "USER,5");
        let mut bench = bench.restart(&[flags[0], "--elevation-mask=5"]);
        assert_eq!(fields(bench.run(30)), [masks]);
    }
}

#[test]
fn an_alignment_stays_if_it_suits_the_systems_and_otherwise_becomes_one_that_does() {
    let (all, galileo, glonass) = (
        "GNSS,AUTO,2,2,2,2,1",
        "GNSS,AUTO,0,0,2,0,0",
        "GNSS,AUTO,0,2,0,0,0",
    );
    for (systems, found, sent) in [
        (all, 3, None),
        (all, 4, None),
        (all, 5, None),
        (galileo, 4, None),
        (all, 1, Some(2)),
        (galileo, 1, Some(4)),
        (galileo, 2, Some(4)),
        (glonass, 4, Some(3)),
    ] {
        for model in [Gt88, Tb1] {
            let mut bench = bench(model, &[systems, &format!("TIMEALIGN,{found}")], &[]);
            let expected = Vec::from_iter(sent.map(|mode| format!("TIMEALIGN,{mode}")));
            assert_eq!(fields(bench.run(60)), expected, "{systems} {found}");
            assert!(bench.serves_every_second() && bench.warnings.is_empty());
        }
    }
}

#[test]
fn an_alignment_is_not_lost_while_a_cold_start_hides_it() {
    let options = Options {
        model: Gt88,
        cold: true,
        seconds_to_confirm: 60,
        ..Options::default()
    };
    let mut wire = Wire::new(options);
    wire.event("command=PERDAPI,TIMEALIGN,4");
    let mut bench = Bench::on(wire, PositionFiles::default(), &[]);
    assert_eq!(bench.run(80), NOTHING);
    assert!(bench.serves_every_second());
}

#[test]
fn a_named_alignment_that_would_take_the_pulse_off_utc_is_not_sent() {
    let mut bench = bench(
        Gt88,
        &["GNSS,AUTO,0,2,2,0,0", "TIMEALIGN,4"],
        &["--time-align=utc-usno"],
    );
    assert_eq!(bench.run(40), NOTHING);
    assert_eq!(bench.setup.cautions()[0].topic, Topic::AlignmentUnavailable);
    assert!(bench.warnings[0].contains("does not use GPS, so it would take the pulse off UTC"));
}

#[test]
fn a_setting_that_the_model_lacks_is_named_and_holds_up_no_other() {
    let cases: [(_, &[_], _); 2] = [
        (
            Tb1,
            &[
                "pulse-type=gclk",
                "pulse-mode=accuracy",
                "pulse-threshold=50ns",
                "frequency-duty=20",
            ],
            "PPS,VCLK,1,0,200,-9,0",
        ),
        (
            Gt87,
            &[
                "time-align=utc-eu",
                "pulse-type=vclk",
                "satellite-mask=E3",
                "frequency=10Hz",
            ],
            "PPS,LEGACY,4,0,200,-9,0,1000",
        ),
    ];
    for (model, settings, pulse) in cases {
        for setting in settings {
            let mut bench = bench(model, &[], &[&format!("--{setting}"), "--cable-delay=9ns"]);
            assert_eq!(fields(bench.run(20)), [pulse], "{setting}");
            let key = setting.split('=').next().unwrap();
            let words = format!("`{key}` is not sent: the {} has no", model.name());
            assert!(
                matches!(&bench.warnings[..], [only] if only.contains(&words)),
                "{:?}",
                bench.warnings
            );
        }
    }
}

#[test]
fn an_oscillators_tps4_is_made_to_come_every_second() {
    let mut bench = bench(Tb1, &["CROUT,Z,2"], &[]);
    assert_eq!(fields(bench.run(20)), ["CROUT,Z,1"]);
    assert!(bench.serves_every_second());
}

#[test]
fn an_unknown_model_gets_only_what_is_named() {
    let stranger = |flags: &[&str]| {
        let mut wire = wire(
            Gt87,
            &["TIMEALIGN,3", "PPS,LEGACY,1,1,200,0,0", "CROUT,Y,0"],
        );
        wire.quirks.edit = Some(|fields, _| {
            fields
                .iter_mut()
                .filter(|it| *it == "GT87")
                .for_each(|name| *name = "GT100".into())
        });
        fields(Bench::on(wire, PositionFiles::default(), flags).run(40))
    };
    assert_eq!(stranger(&[]), NOTHING);
    let named = stranger(&["--cable-delay=9ns", "--time-align=utc-usno"]);
    assert_eq!(named, ["PPS,LEGACY,1,1,200,-9,0,1000", "TIMEALIGN,2"]);
    assert_eq!(stranger(&["--model=gt87"]).len(), 3);
}

#[test]
fn a_position_goes_back_with_seven_decimals_or_else_with_four() {
    let [fine, coarse] =
        ["34.7137771,135.3353924", "34.7138,135.3354"].map(|at| format!("SURVEY,3,0,0,{at},40.6"));
    let position = crate::esip::Position {
        latitude: 34.713_777_1,
        longitude: 135.335_392_4,
        altitude_m: 40.6,
    };
    let disk = PositionFiles {
        stored: Some(StoredPosition::given(position)),
        ..PositionFiles::default()
    };
    for model in SIBLINGS.into_iter().chain([Gt87]) {
        for (refuses, sent) in [("off", &[&*fine][..]), ("on", &[&fine, &coarse])] {
            let mut bench = Bench::on(wire(model, &[]), disk.clone(), &[]);
            bench.event(&format!("four-decimals={refuses}"));
            assert_eq!(fields(bench.run(40)), sent);
            assert_eq!((&bench.disk, &bench.warnings), (&disk, &vec![]));
            let held = bench.setup.seen().steady_position().unwrap();
            assert_eq!(held.metres_from(position) < 0.2, refuses == "off");
        }
    }
}
