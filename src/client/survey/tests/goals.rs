//! `--replace`, `--strict`, and what a script is told about the goal.

use super::{Site, TWO_MINUTES, assert_at_antenna, parse};
use crate::base::exit::Code;
use crate::client::receiver::tests::NOTES;
use crate::receiver::tests::quirks;
use crate::sim::Options;
use serde_json::Value;

const HOLD: &str = "--hold 34.7139,135.3354,45";
const HELD: &str = "PERDAPI,SURVEY,3,0,0,34.7139,135.3354,45";
const FAR_AWAY: &str = "command=PERDAPI,SURVEY,3,0,0,35.2084,135.3354,40.6";

fn site() -> Site {
    NOTES.take();
    Site::with(Options::default())
}

fn flags(result: &Value) -> [bool; 2] {
    ["changed", "goal_met"].map(|name| result[name].as_bool().unwrap())
}

/// Each state in which a playbook may find a receiver.
fn starting_states() -> impl Iterator<Item = (&'static str, Site)> {
    let states: [(&str, &str, &[&str]); 10] = [
        ("fresh", "", &[]),
        ("navigating", "", &["command=PERDAPI,SURVEY,0"]),
        ("surveying", "--duration 24h --no-wait", &[]),
        ("holding a survey", "--duration 1m", &[]),
        ("having lost one", "--duration 1m", &["power-loss"]),
        (
            "holding a given position",
            "--hold 34.7137,135.3354,40",
            &[],
        ),
        (
            "holding one 80 m off",
            "",
            &["command=PERDAPI,SURVEY,3,0,0,34.7145,135.3354,40.6"],
        ),
        ("holding one 55 km off", "--duration 5m", &[FAR_AWAY]),
        ("not knowing that it is", "", &[FAR_AWAY, "accuracy=12"]),
        ("slow to show a change", "", &[FAR_AWAY, "slow-commands=on"]),
    ];
    states.into_iter().map(|(name, earlier, events)| {
        let site = site();
        if !earlier.is_empty() {
            site.run(earlier).unwrap();
        }
        events.iter().for_each(|event| _ = site.event(event));
        site.sent();
        (name, site)
    })
}

#[test]
fn replace_ends_in_the_given_position_from_any_state_and_then_does_nothing() {
    for (state, site) in starting_states() {
        let first = site.run(&format!("{HOLD} --replace")).expect(state);
        assert_eq!(flags(&first), [true, true], "{state}");
        assert_eq!(site.sent().last().unwrap(), HELD, "{state}");
        assert!(
            site.port.wire().sentence("GNGNS").contains("3442.8340,N"),
            "{state}"
        );
        let stored = site.stored();
        assert_eq!(stored.as_ref().unwrap()["latitude"], 34.7139);

        let second = site.run(&format!("{HOLD} --replace")).unwrap();
        assert_eq!(flags(&second), [false, true], "{state}");
        assert!(site.sent().is_empty() && site.stored() == stored, "{state}");
    }
}

#[test]
fn replace_ends_in_the_survey_asked_for_from_any_state_and_then_does_nothing() {
    for edit in [None, Some(quirks::blank_hold as fn(&mut _, _))] {
        for (state, site) in starting_states() {
            site.port.wire().quirks.edit = edit;
            let first = site.run("--duration 2m --replace").expect(state);
            assert_at_antenna(&first, 0.0);
            assert_eq!(
                (flags(&first), &first["surveyed_seconds"]),
                ([true, true], &120.into()),
                "{state}"
            );
            assert_eq!(site.sent(), [TWO_MINUTES], "{state}");
            for again in ["--duration 2m", "--duration 1m", "--sigma 10m"] {
                let second = site.run(&format!("{again} --replace")).unwrap();
                assert_eq!(flags(&second), [false, true], "{state}: {again}");
            }
            assert!(site.sent().is_empty(), "{state}");
        }
    }
}

#[test]
fn replace_keeps_what_is_good_enough_and_not_what_has_gone_wrong() {
    let site = site();
    site.run("--duration 5m").unwrap();
    let restored = site
        .event("power-loss")
        .run("--duration 2m --replace")
        .unwrap();
    assert_eq!(
        (flags(&restored), &restored["origin"]),
        ([true, true], &"restored".into())
    );
    assert_eq!(
        flags(&site.run("--duration 5m --replace").unwrap()),
        [false, true]
    );

    let moved = site
        .event("antenna-move=1500")
        .run("--duration 2m --replace")
        .unwrap();
    assert_at_antenna(&moved, 1500.0);

    site.sent();
    for changed in [true, false] {
        let begun = site.run("--duration 1h --replace --no-wait").unwrap();
        assert_eq!(
            (flags(&begun), &begun["state"]),
            ([changed, false], &"surveying".into())
        );
    }
    assert_eq!(site.sent(), ["PERDAPI,SURVEY,2,0,60"]);
}

#[test]
fn replace_still_refuses_a_wrong_position_and_loses_nothing_by_it() {
    let typo = "--hold 34.7139,-135.3354,45 --replace";
    let site = site();
    site.run("--duration 2m").unwrap();
    let stored = site.stored();
    site.fails(typo, Code::DataErr, "holds its earlier position again");
    assert!(site.is_holding() && site.sent().iter().all(|body| !body.contains("-135")));
    assert_eq!(
        flags(&site.run("--duration 2m --replace").unwrap()),
        [false, true]
    );
    assert_eq!(site.stored(), stored);

    site.event(FAR_AWAY)
        .fails(typo, Code::DataErr, "left surveying");
    assert_eq!(site.run("--duration 2m").unwrap()["origin"], "restored");

    site.run("--duration 1h --replace --no-wait").unwrap();
    site.sent();
    site.fails(typo, Code::DataErr, "from the receiver's own fix");
    assert!(site.sent().is_empty());
}

#[test]
fn a_weak_survey_is_a_warning_and_with_strict_a_failure() {
    let site = site();
    // The simulator's sigma is 100 m over the root of the count: 13 m after a minute.
    for (asked, changed, warning) in [
        (
            "--sigma 3m --duration 1m",
            true,
            "a spread of 3 m is not met",
        ),
        (
            "--sigma 3m --duration 1m --replace",
            false,
            "ended at a spread of 13 m",
        ),
        ("--duration 24h", false, "a survey of 1day is not met"),
        ("--wait", false, "a spread of 3 m is not met"),
    ] {
        assert_eq!(
            flags(&site.run(asked).unwrap()),
            [changed, false],
            "{asked}"
        );
        assert!(NOTES.take().contains(warning), "{asked}");

        let state = site.state.path().display();
        let (args, settings) =
            parse(&format!("{asked} --strict --json --state-dir {state}")).unwrap();
        let (json, ending) = args
            .survey(&settings, &mut site.port.session(), || false)
            .unwrap();
        assert!(json.contains("\"goal_met\":false"));
        assert_eq!(ending.unwrap_err().code, Code::DataErr);
    }
    assert_eq!(site.sent().len(), 1);
    NOTES.take();
    let met = site.run("--sigma 5m --duration 24h --replace").unwrap();
    assert_eq!(
        (flags(&met), &met["surveyed_seconds"]),
        ([true, true], &400.into())
    );
    assert!(!NOTES.take().contains("warning"));
}

#[test]
fn a_spread_that_has_stopped_falling_is_told_once_and_one_that_falls_never() {
    let site = site();
    assert_eq!(site.run("--sigma 1m").unwrap()["surveyed_seconds"], 10_000);
    assert!(!NOTES.take().contains("stopped falling"));

    site.event("sigma-floor=9").fails(
        "--sigma 2m --force --timeout 30m",
        Code::TempFail,
        "timed out",
    );
    let notes = NOTES.take();
    assert_eq!(
        notes
            .matches("stopped falling at 9 m, and its goal is 2 m")
            .count(),
        1,
        "{notes}"
    );
    assert!(
        notes.ends_with("sigma 9 m (goal 2 m), stopped falling\n"),
        "{notes}"
    );
}

#[test]
fn only_a_receiver_in_hold_that_gets_no_fix_may_have_been_moved() {
    for (earlier, is_held) in [("--duration 2m", true), ("--duration 2m --no-wait", false)] {
        let site = site();
        site.run(earlier).unwrap();
        let failure = site
            .event("antenna-loss")
            .run("--duration 2m --fix-timeout 1m")
            .unwrap_err();
        assert!(failure.code == Code::NoInput && failure.message.contains("Check the antenna"));
        assert_eq!(failure.message.contains("may have been moved"), is_held);
        assert_eq!(
            NOTES.take().matches("may have been moved").count(),
            usize::from(is_held)
        );
    }
}
