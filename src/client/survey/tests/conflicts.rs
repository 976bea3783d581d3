//! Other operators, receivers that disobey, and receivers that differ from the simulator.

use super::{Site, TWO_MINUTES, assert_at_antenna, parse};
use crate::base::exit::Code;
use crate::client::receiver::tests::NOTES;
use crate::receiver::tests::quirks;
use crate::sim::Options;

fn surveyed() -> Site {
    let site = Site::fresh();
    site.run("--duration 2m").unwrap();
    site.sent();
    NOTES.take();
    site
}

fn at_speed(survey_speed: u32) -> Site {
    Site::with(Options {
        survey_speed,
        ..Options::default()
    })
}

#[track_caller]
fn assert_said_once(words: &str) {
    let notes = NOTES.take();
    assert_eq!(notes.matches(words).count(), 1, "{notes}");
}

#[test]
fn a_position_is_not_put_back_over_a_survey_begun_meanwhile() {
    let site = surveyed();
    site.event("power-loss");
    site.port
        .wire()
        .event_in(20, "command=PERDAPI,SURVEY,2,0,1440");
    site.fails("--duration 2m", Code::DataErr, "another survey is running");
    assert!(site.sent().is_empty());

    // Without a fix, only the file tells an operator's 8 hours from the factory's.
    let site = surveyed();
    site.event("power-loss");
    let (state, began) = (site.state.path(), site.port.wire().seconds);
    let operator = || {
        if site.port.wire().seconds == began + 20 {
            let operator_survey = r#"{"version": 1, "unfinished": true, "like_factory": true}"#;
            std::fs::write(state.join("survey.json"), operator_survey).unwrap();
        }
        false
    };
    let (args, settings) =
        parse(&format!("--duration 2m --state-dir {}", state.display())).unwrap();
    let failure = args
        .survey(&settings, &mut site.port.session(), operator)
        .unwrap_err();
    assert!(failure.message.contains("another survey is running"));
    assert!(site.sent().is_empty());
}

#[test]
fn a_hold_elsewhere_never_replaces_the_stored_position_unasked() {
    let site = surveyed();
    let stored = site.stored();
    // 0.0007 degrees to the north.
    site.event("command=PERDAPI,SURVEY,3,0,0,34.7145,135.3354,40.6");
    site.fails(
        "--duration 2m",
        Code::DataErr,
        "80 m from the stored position",
    );
    site.event("command=PERDAPI,SURVEY,3,0,0,34.7138,135.3354,10.6");
    assert_at_antenna(&site.run("--duration 2m").unwrap(), 0.0);
    assert_said_once("30 m from the stored position");
    assert_eq!(site.stored(), stored);

    site.run("--hold 34.7138,135.3354,10.6").unwrap();
    assert_said_once("replacing the stored position 34.71377");
    assert_eq!(site.stored().unwrap()["altitude_m"], 10.6);
}

#[test]
fn a_receiver_that_takes_ellipsoidal_height_cannot_spoil_the_file() {
    let site = surveyed();
    let stored = site.stored();
    site.port.wire().quirks.geoid_m = 30.0;
    for _ in 0..2 {
        site.event("power-loss")
            .fails("--duration 2m", Code::Protocol, "30 m away");
        site.run("--duration 2m").unwrap();
        assert_eq!(site.stored(), stored);
    }
}

#[test]
fn a_wrong_hold_is_noticed_though_tps2_was_off() {
    let site = surveyed();
    site.event("antenna-move=1500")
        .event("command=PERDAPI,CROUT,X,0");
    site.fails("--duration 2m", Code::DataErr, "held position may be wrong");
    assert_eq!(site.sent(), ["PERDAPI,CROUT,X,1"]);
}

#[test]
fn a_command_that_was_not_obeyed_fails_and_does_not_block_a_restore() {
    for (transmits, ignored, misheld) in [
        (false, "did not answer", "did not answer"),
        (true, "does not show it", "was told to hold"),
    ] {
        let site = surveyed();
        let stored = site.stored();
        site.port.wire().transmits = transmits;
        site.port.wire().quirks.ignores = Some("SURVEY");
        let higher = "--hold 34.713777,135.335392,44.6";
        site.fails(higher, Code::DataErr, "4 m from the given position");
        site.fails(&format!("{higher} --force"), Code::Protocol, misheld);
        site.fails("--force --duration 2m", Code::Protocol, ignored);
        site.fails("--force --duration 5m", Code::Protocol, ignored);
        assert_eq!(site.stored(), stored);

        site.port.wire().transmits = true;
        site.port.wire().quirks.ignores = None;
        assert_eq!(
            site.event("power-loss").run("--duration 2m").unwrap()["origin"],
            "restored"
        );
    }

    let site = at_speed(1);
    site.fails("--duration 1h --timeout 5m", Code::TempFail, "timed out");
    site.port.wire().quirks.ignores = Some("SURVEY");
    site.fails("--duration 1h --force", Code::Protocol, "does not show it");
}

#[test]
fn waiting_for_a_survey_that_a_power_loss_took_fails_with_the_reason() {
    let site = at_speed(1);
    site.run("--duration 2m --no-wait").unwrap();
    site.port.wire().event_in(30, "power-loss");
    for _ in 0..2 {
        site.fails("--wait", Code::DataErr, "the survey is lost");
    }
    assert!(site.port.wire().seconds < 60);
    assert_eq!(site.run("--duration 2m").unwrap()["surveyed_seconds"], 120);
}

#[test]
fn a_live_fix_in_hold_is_not_taken_for_the_held_position() {
    let site = Site::fresh();
    site.port.wire().quirks.edit = Some(quirks::live_fix);
    assert_eq!(site.run("--duration 2m").unwrap()["altitude_m"], 40.6);
    assert_said_once("live fix");
    let stored = site.stored();
    for _ in 0..3 {
        assert_eq!(site.run("--duration 2m").unwrap()["origin"], "kept");
        assert_eq!(site.stored(), stored);
    }
    assert_eq!(
        site.event("power-loss").run("--duration 2m").unwrap()["origin"],
        "restored"
    );
    for (force, origin) in [("--force", "given"), ("", "kept")] {
        let result = site
            .run(&format!("--hold 34.7139,135.3354,45 {force}"))
            .unwrap();
        assert_eq!(
            (&result["origin"], &result["altitude_m"]),
            (&origin.into(), &45.0.into())
        );
    }
}

#[test]
fn a_survey_that_ends_within_one_burst_is_sent_once() {
    for edit in [None, Some(quirks::blank_hold as fn(&mut _, _))] {
        for mode in ["obey", "command=PERDAPI,SURVEY,0"] {
            for trouble in ["obey", "lose-ack=SURVEY"] {
                let site = at_speed(200);
                site.port.wire().quirks.edit = edit;
                site.event(mode);
                for flags in ["--duration 2m", "--duration 2m --force"] {
                    let result = site.event(trouble).run(flags).unwrap();
                    assert_at_antenna(&result, 0.0);
                    assert_eq!(result["origin"], "surveyed");
                    assert_eq!(site.sent(), [TWO_MINUTES]);
                }
            }
        }
    }
}

#[test]
fn a_hold_without_an_altitude_is_printed_and_not_stored() {
    let no_gns: fn(&mut Vec<String>, i64) = |fields, _| {
        if fields[0].ends_with("GNS") {
            fields.clear();
        }
    };
    let no_altitude: fn(&mut Vec<String>, i64) = |fields, _| {
        if fields[0].ends_with("GNS") {
            fields[9].clear();
        }
    };
    for (edit, cause) in [
        (no_gns, "cannot set GNS"),
        (no_altitude, "gives no altitude"),
    ] {
        let site = Site::fresh();
        site.port.wire().quirks.edit = Some(edit);
        for origin in ["surveyed", "kept"] {
            let result = site.run("--duration 2m").unwrap();
            assert!((result["latitude"].as_f64().unwrap() - 34.713_777).abs() < 2e-5);
            assert!(result["origin"] == origin && result["file"].is_null());
            assert_said_once(cause);
        }
        assert!(site.is_holding() && site.stored().is_none());
        site.event("power-loss")
            .fails("--hold 34.7138,135.3354,40", Code::Protocol, cause);
    }
}

#[test]
fn a_stalled_counter_is_not_blamed_on_the_antenna() {
    at_speed(0).fails("--duration 2m", Code::Protocol, "stopped counting at 0 s");
}

#[test]
fn hours_of_data_are_not_thrown_away_in_silence() {
    let site = at_speed(1);
    (0..7 * 3600).for_each(|_| drop(site.port.wire().second()));
    site.run("--duration 2m").unwrap();
    assert_said_once("throwing away the running survey, with 7h 0m of data");
}

#[test]
fn a_hold_that_was_ended_for_a_check_is_put_back_whenever_the_command_gives_up() {
    let mut put_back = 0;
    for seconds in 1..12 {
        let site = Site::with(Default::default());
        site.run("--hold 34.7138,135.3354,40.6").unwrap();
        let (stored, held) = (site.stored(), site.sent());
        let flags = format!("--replace --hold 34.8,135.3354,40 --timeout {seconds}s");
        let failure = site.run(&flags).unwrap_err();
        let sent = site.sent();
        assert!(site.is_holding() && site.stored() == stored, "{failure}");
        assert!(sent.is_empty() || sent.last() == held.last(), "{sent:?}");
        let begun = std::fs::read_to_string(site.state.path().join("survey.json"));
        assert!(!begun.unwrap_or_default().contains("true"), "{failure}");
        put_back += u32::from(failure.code == Code::TempFail && !sent.is_empty());
    }
    assert!(put_back > 0);
}
