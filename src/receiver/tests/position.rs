use super::{Bench, NOTHING, Wire, quirks};
use crate::receiver::{Position, PositionFiles, StoredPosition};
use crate::sim::Options;

/// Where the simulator's antenna is.
const ANTENNA: Position = Position {
    latitude: 34.713_777,
    longitude: 135.335_392,
    altitude_m: 40.6,
};
const PUT_BACK: &str = "PERDAPI,SURVEY,3,0,0,34.7137770,135.3353920,40.6";

fn with_stored_position(options: Options, flags: &[&str]) -> Bench {
    let stored = StoredPosition {
        position: ANTENNA,
        surveyed_seconds: Some(7200),
        sigma_m: Some(2),
    };
    Bench::on(
        Wire::new(options),
        PositionFiles {
            stored: Some(stored),
            ..PositionFiles::default()
        },
        flags,
    )
}

fn surveys(mut sent: Vec<String>) -> Vec<String> {
    sent.retain(|body| body.contains("SURVEY"));
    sent
}

#[test]
fn distances_are_right_anywhere() {
    let at = |latitude, longitude, altitude_m| Position {
        latitude,
        longitude,
        altitude_m,
    };
    // A minute of latitude is a nautical mile, and at 60 degrees one of longitude is half that.
    assert!((at(0.0, 0.0, 0.0).metres_from(at(1.0 / 60.0, 0.0, 0.0)) - 1852.0).abs() < 5.0);
    assert!(
        (at(60.0, 179.995, 0.0).metres_from(at(60.0, -179.995 + 0.4 / 60.0, 0.0)) - 926.0).abs()
            < 5.0
    );
    assert!((at(-33.0, -70.0, 500.0).metres_from(at(-33.0, -70.0, 380.0)) - 120.0).abs() < 0.01);
    let worst = at(0.000_049_9, 0.000_049_9, 0.049);
    assert!(worst.coarse().is_same_as(worst) && worst.metres_from(worst.coarse()) > 7.8);
    assert!(!at(0.0, 0.0, 4.0).is_same_as(at(0.0, 0.0, 0.0)));
}

#[test]
fn a_power_loss_ends_with_speed_settings_and_position_restored() {
    let options = Options {
        baud: 115_200,
        ..Options::default()
    };
    let mut bench = Bench::on(
        Wire::new(options),
        PositionFiles::default(),
        &["--baud=115200", "--cable-delay=150ns"],
    );
    bench.run(5);
    bench.client("PERDAPI,SURVEY,2,0,2").run(130);
    let stored = bench.disk.stored.unwrap();
    assert!(stored.position.metres_from(ANTENNA) < 1.0);
    assert_eq!(
        (
            stored.surveyed_seconds,
            bench.disk.operator_survey.unfinished
        ),
        (Some(120), false)
    );

    for _ in 0..3 {
        let sent = surveys(bench.event("power-loss").run(40));
        assert!(
            sent.len() == 1 && sent[0].starts_with("PERDAPI,SURVEY,3,0,0,34.71377"),
            "{sent:?}"
        );
        assert!(bench.serves_every_second());
    }
    assert_eq!(bench.wire.receiver.baud(), 115_200);
    assert!(bench.wire.sentence("PERDCRX").contains(",-000150,"));
    assert!(bench.wire.sentence("PERDCRY").contains("TPS3,3,"));
    assert_eq!(
        bench.disk.stored,
        Some(stored),
        "rounding must not creep into the file"
    );
    assert_eq!(bench.warnings, NOTHING);
}

#[test]
fn the_position_is_put_back_only_after_a_fix_and_with_the_sentence_it_needs() {
    let options = Options {
        cold: true,
        seconds_to_fix: 100,
        trimmed: true,
        ..Options::default()
    };
    let mut bench = with_stored_position(options, &[]);
    assert_eq!(bench.run(100), ["PERDCFG,NMEAOUT,GNS,1"]);
    assert_eq!(surveys(bench.event("lose-ack=SURVEY").run(100)), [PUT_BACK]);
    assert_eq!(bench.restart(&[]).run(100), NOTHING);
}

#[test]
fn a_moved_antenna_is_reported_with_its_distance_and_surveyed_anew() {
    let mut bench = with_stored_position(
        Options {
            survey_speed: 60,
            ..Options::default()
        },
        &[],
    );
    assert_eq!(bench.event("antenna-move=300").run(400), NOTHING);
    let report = bench.report();
    assert!((report.antenna_moved_m.unwrap() - 300.0).abs() <= 2.0);
    assert_eq!(bench.warnings.len(), 1);
    assert!(
        bench.warnings[0].contains("the antenna has moved") && report.problems[0].contains("300 m")
    );
    assert!(bench.serves_every_second());

    assert_eq!(bench.run(100), NOTHING);
    assert!((bench.disk.stored.unwrap().position.metres_from(ANTENNA) - 300.0).abs() < 1.0);
    assert_eq!(bench.report().problems, NOTHING);
}

#[test]
fn the_tolerance_decides_and_poor_first_fixes_do_not() {
    for (tolerance, expected) in [
        ("--position-tolerance=50m", 0),
        ("--position-tolerance=70m", 1),
    ] {
        let mut bench = with_stored_position(Options::default(), &[tolerance]);
        assert_eq!(bench.event("antenna-move=60").run(200).len(), expected);
        assert_eq!(bench.event("antenna-move=-60").run(200).len(), 1 - expected);
    }
}

#[test]
fn an_operators_survey_is_never_overridden() {
    for survey in [
        "PERDAPI,SURVEY,2,0,480",
        "PERDAPI,SURVEY,2,0,60",
        "PERDAPI,SURVEY,1,0,480",
        "PERDAPI,SURVEY,0",
    ] {
        let mut bench = with_stored_position(Options::default(), &[]);
        assert_eq!(bench.run(20), [PUT_BACK]);
        assert_eq!(
            surveys(bench.event("lose-ack=SURVEY").client(survey).run(100)),
            [survey]
        );
        let mut bench = bench.restart(&[]);
        assert_eq!(bench.run(100), NOTHING, "{survey}");
        assert_eq!(
            surveys(bench.event("power-cycle").run(100)),
            NOTHING,
            "{survey}"
        );
        assert_eq!(bench.disk.stored.unwrap().position, ANTENNA);
    }
}

#[test]
fn a_survey_begun_by_another_program_is_left_alone() {
    let mut bench = with_stored_position(Options::default(), &[]);
    assert_eq!(
        bench.event("command=PERDAPI,SURVEY,2,0,60").run(100),
        NOTHING
    );
}

#[test]
fn a_refused_survey_changes_nothing() {
    let mut bench = with_stored_position(Options::default(), &[]);
    bench.run(20);
    let before = bench.disk.clone();
    bench
        .event("refuse=1")
        .client("PERDAPI,SURVEY,2,0,60")
        .run(20);
    assert_eq!(bench.disk, before);
    assert_eq!(surveys(bench.event("power-loss").run(30)), [PUT_BACK]);
}

#[test]
fn a_survey_that_ended_while_no_daemon_ran_is_stored() {
    let mut bench = Bench::new(&[]);
    bench.run(5);
    bench.client("PERDAPI,SURVEY,2,0,2").run(10);
    (0..200).for_each(|_| drop(bench.wire.second()));
    let mut bench = bench.restart(&[]);
    assert_eq!(bench.run(10), NOTHING);
    assert!(bench.disk.stored.unwrap().position.metres_from(ANTENNA) < 1.0);
}

#[test]
fn a_wrong_hold_is_reported_though_traim_is_content() {
    let mut bench = with_stored_position(Options::default(), &[]);
    bench.run(20);
    assert_eq!(bench.event("antenna-move=200").run(100), NOTHING);
    assert!(bench.wire.sentence("PERDCRY").contains(",0,0,00,"));
    assert_eq!(bench.warnings.len(), 1);
    assert!(bench.report().problems[0].contains("held position may be wrong"));
}

#[test]
fn a_hold_elsewhere_is_reported_and_neither_stored_nor_replaced() {
    let mut bench = with_stored_position(Options::default(), &[]);
    // 0.0007 degrees to the north.
    assert_eq!(
        bench
            .event("command=PERDAPI,SURVEY,3,0,0,34.7145,135.3354,40.6")
            .run(100),
        NOTHING
    );
    assert_eq!(bench.report().antenna_moved_m, Some(80.0));
    assert_eq!(bench.disk.stored.unwrap().position, ANTENNA);
}

#[test]
fn a_loss_of_settings_without_a_visible_restart_is_mended() {
    let mut bench = with_stored_position(Options::default(), &[]);
    bench.run(20);
    assert_eq!(
        bench.event("command=PERDAPI,SURVEY,2,0,480").run(20),
        [PUT_BACK]
    );
    assert!(!bench.disk.operator_survey.unfinished);
}

#[test]
fn a_mark_that_prevents_a_restore_is_logged_once() {
    let mut bench = with_stored_position(Options::default(), &[]);
    bench.run(20);
    bench.client("PERDAPI,SURVEY,2,0,120").run(20);
    assert!(bench.disk.operator_survey.unfinished && !bench.disk.operator_survey.like_factory);
    assert_eq!(surveys(bench.event("power-loss").run(100)), NOTHING);
    assert!(bench.warnings.len() == 1 && bench.warnings[0].contains("not put back"));
    assert_eq!(bench.report().problems, bench.warnings);

    bench.client("PERDAPI,SURVEY,2,0,480").run(100);
    assert_eq!(
        bench
            .news
            .iter()
            .filter(|news| news.contains("not put back"))
            .count(),
        1
    );
    assert_eq!(bench.report().problems, NOTHING);
}

#[test]
fn a_survey_that_was_not_heard_or_not_obeyed_changes_nothing() {
    for (seconds, transmits) in [(3, false), (3, true), (20, false), (20, true)] {
        // After 3 s it is still in the factory's survey, and after 20 s in hold.
        let mut bench = with_stored_position(Options::default(), &[]);
        bench.run(seconds);
        let before = bench.disk.clone();
        (bench.wire.transmits, bench.wire.quirks.ignores) = (transmits, Some("SURVEY"));
        for _ in 0..3 {
            bench.client("PERDAPI,SURVEY,2,0,5").run(3);
        }
        bench.run(3);
        assert_eq!(bench.disk, before);
        (bench.wire.transmits, bench.wire.quirks.ignores) = (true, None);
        assert_eq!(surveys(bench.event("power-loss").run(30)), [PUT_BACK]);
    }
}

#[test]
fn a_position_that_is_held_at_another_height_is_reported_and_never_stored() {
    let mut bench = with_stored_position(Options::default(), &[]);
    bench.wire.quirks.geoid_m = 30.0;
    assert_eq!(bench.run(30), [PUT_BACK]);
    assert!(bench.report().problems[0].contains("holds 34.7137767,135.3353917,10.6, 30 m away"));
    assert_eq!(surveys(bench.event("power-loss").run(30)), [PUT_BACK]);
    bench.client(PUT_BACK).run(30);
    assert_eq!(bench.warnings.len(), 3);
    assert_eq!(bench.disk.stored.unwrap().position, ANTENNA);
}

#[test]
fn a_live_fix_in_hold_is_no_cause_for_complaint() {
    let mut bench = with_stored_position(Options::default(), &[]);
    bench.wire.quirks.edit = Some(quirks::live_fix);
    assert_eq!(bench.run(100), [PUT_BACK]);
    assert_eq!(bench.warnings, NOTHING);
    assert_eq!(bench.disk.stored.unwrap().position, ANTENNA);
}

#[test]
fn the_first_releases_files_open_whole() {
    use crate::base::stored::{LastServed, StateDir};
    use crate::receiver::OperatorSurvey;
    let state = StateDir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/v1").into());
    let stored = StoredPosition {
        position: Position {
            latitude: 34.713775,
            longitude: 135.3353933,
            altitude_m: 40.3,
        },
        surveyed_seconds: Some(120),
        sigma_m: Some(10),
    };
    let operator_survey = OperatorSurvey {
        unfinished: true,
        like_factory: false,
    };
    assert_eq!(state.load(), Ok(Some(stored)));
    assert_eq!(state.load(), Ok(Some(operator_survey)));
    let unix = 1_811_808_005;
    assert_eq!(state.load(), Ok(Some(LastServed { unix })));
}
