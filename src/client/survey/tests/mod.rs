//! `gt87 survey` against the simulated receiver, in simulated time.

mod conflicts;
mod goals;
mod heights;

use crate::base::exit::{Code, Failure, Outcome};
use crate::cli::survey::Args;
use crate::client::receiver::tests::Port;
use crate::config::{Given, Settings, flags};
use crate::esip::Sentence;
use crate::sim::Options;
use clap::{Args as _, FromArgMatches};
use serde_json::Value;
use tempfile::TempDir;

const TWO_MINUTES: &str = "PERDAPI,SURVEY,2,0,2";

struct Site {
    port: Port,
    state: TempDir,
}

fn parse(flags: &str) -> Result<(Args, Settings), clap::Error> {
    let command = Args::augment_args(clap::Command::new("survey").no_binary_name(true));
    let matches = command.try_get_matches_from(flags.split_whitespace())?;
    let settings = Settings::merge(&flags::given(&matches), &Given::new()).unwrap();
    Ok((Args::from_arg_matches(&matches)?, settings))
}

impl Site {
    fn fresh() -> Self {
        Self::with(Options {
            cold: true,
            seconds_to_fix: 40,
            ..Options::default()
        })
    }

    fn with(options: Options) -> Self {
        Self {
            port: Port::new(options),
            state: tempfile::tempdir().unwrap(),
        }
    }

    fn event(&self, event: &str) -> &Self {
        self.port.wire().event(event);
        self
    }

    fn run(&self, flags: &str) -> Outcome<Value> {
        let (args, settings) = parse(&format!(
            "--json --state-dir {} {flags}",
            self.state.path().display()
        ))
        .unwrap();
        args.survey(&settings, &mut self.port.session(), || false)
            .map(|(text, _)| serde_json::from_str(&text).unwrap())
    }

    #[track_caller]
    fn fails(&self, flags: &str, code: Code, words: &str) {
        let Failure {
            code: found,
            message,
        } = self.run(flags).unwrap_err();
        assert!(
            found == code && message.contains(words),
            "{found:?}: {message}"
        );
    }

    fn sent(&self) -> Vec<String> {
        self.port.wire().take_settings()
    }

    fn stored(&self) -> Option<Value> {
        serde_json::from_slice(&std::fs::read(self.state.path().join("position.json")).ok()?).ok()
    }

    fn is_holding(&self) -> bool {
        self.port.wire().sentence("PERDCRY").contains("TPS3,3,")
    }
}

/// To a couple of metres, from where the simulator's antenna is.
#[track_caller]
fn assert_at_antenna(result: &Value, metres_north: f64) {
    let off = |name: &str, truth: f64| (result[name].as_f64().unwrap() - truth).abs();
    assert!(
        off("latitude", 34.713_777 + metres_north / 111_195.0) < 2e-5,
        "{result}"
    );
    assert!(
        off("longitude", 135.335_392) < 2e-5 && off("altitude_m", 40.6) < 2.1,
        "{result}"
    );
}

#[test]
fn a_factory_fresh_receiver_reaches_hold_by_its_own_counters() {
    for survey_speed in [1, 7, 60, 1000] {
        for trouble in ["obey", "slow-commands=on", "lose-ack=SURVEY"] {
            for (cold, answers_first) in [(true, false), (false, false), (false, true)] {
                let site = Site::with(Options {
                    cold,
                    survey_speed,
                    ..Options::default()
                });
                site.port.wire().answers_first = answers_first;
                let result = site.event(trouble).run("--duration 2m").unwrap();
                assert_at_antenna(&result, 0.0);
                assert_eq!(
                    (&result["origin"], &result["surveyed_seconds"]),
                    (&"surveyed".into(), &120.into())
                );
                assert_eq!(site.sent(), [TWO_MINUTES]);
                assert!(site.port.wire().seconds < i64::from(120 / survey_speed) + 15);
                assert!(site.is_holding());
                assert_eq!(site.stored().unwrap()["latitude"], result["latitude"]);
            }
        }
    }
}

#[test]
fn either_limit_ends_a_survey_and_a_pause_does_not() {
    // The simulator's sigma is 100 m over the root of the count.
    assert_eq!(
        Site::fresh().run("--sigma 5m").unwrap()["surveyed_seconds"],
        400
    );
    assert_eq!(
        Site::fresh().run("--sigma 5 --duration 61s").unwrap()["surveyed_seconds"],
        120
    );
    let site = Site::fresh();
    site.port.wire().event_in(60, "antenna-loss");
    site.port.wire().event_in(660, "antenna-return");
    assert_eq!(site.run("--duration 2m").unwrap()["surveyed_seconds"], 120);
    assert!(site.port.wire().seconds > 760);
}

#[test]
fn a_second_run_keeps_the_survey_unless_forced() {
    let site = Site::fresh();
    let first = site.run("--duration 2m").unwrap();
    site.sent();
    let second = site.run("--duration 2m").unwrap();
    assert_eq!(
        (&second["origin"], &second["latitude"]),
        (&"kept".into(), &first["latitude"])
    );
    assert!(site.sent().is_empty());

    let began = site
        .event("slow-commands=on")
        .event("antenna-move=30")
        .port
        .wire()
        .seconds;
    assert_at_antenna(&site.run("--duration 2m --force").unwrap(), 30.0);
    assert!(site.port.wire().seconds - began >= 120);
    assert_eq!(site.sent(), [TWO_MINUTES]);
}

#[test]
fn a_second_run_after_a_power_loss_restores_the_survey_unless_the_antenna_moved() {
    let site = Site::fresh();
    let first = site.run("--duration 2m").unwrap();
    let stored = site.stored();
    assert_eq!(
        site.event("power-loss").run("--duration 2m").unwrap()["origin"],
        "restored"
    );
    assert!(site.is_holding());
    assert_eq!(
        site.run("--duration 2m").unwrap()["latitude"],
        first["latitude"]
    );
    assert_eq!(site.stored(), stored);

    site.sent();
    assert_at_antenna(
        &site
            .event("power-loss")
            .event("antenna-move=500")
            .run("--duration 2m")
            .unwrap(),
        500.0,
    );
    assert_eq!(site.sent(), [TWO_MINUTES]);
}

#[test]
fn waiting_while_the_daemon_puts_the_position_back_leaves_the_file_alone() {
    let site = Site::fresh();
    site.run("--duration 2m").unwrap();
    let stored = site.event("power-loss").stored();
    site.port
        .wire()
        .event_in(60, "command=PERDAPI,SURVEY,3,0,0,34.7138,135.3354,40.6");
    assert_eq!(site.run("--wait").unwrap()["origin"], "restored");
    assert_eq!(site.stored(), stored);
}

#[test]
fn a_running_survey_is_joined_and_not_thrown_away() {
    for (flags, seconds) in [("--duration 10m", 600), ("", 28_800)] {
        let site = Site::with(Options {
            survey_speed: 10,
            ..Options::default()
        });
        assert_eq!(
            site.run(&format!("{flags} --no-wait")).unwrap()["state"],
            "surveying"
        );
        assert!(site.port.wire().seconds < 5 && site.stored().is_none());
        site.sent();
        site.fails("--duration 2m", Code::DataErr, "another survey is running");
        site.fails(
            "--hold 34.7138,135.3354,40",
            Code::DataErr,
            "another survey is running",
        );
        site.fails(
            &format!("{flags} --timeout 5s"),
            Code::TempFail,
            "goes on surveying",
        );
        assert_eq!(site.run("--wait").unwrap()["surveyed_seconds"], seconds);
        assert!(site.sent().is_empty() && site.stored().is_some());
    }
}

#[test]
fn a_restart_in_mid_survey_costs_at_most_the_survey_so_far() {
    for (restart, commands) in [("power-cycle", 1), ("restart=cold", 1), ("power-loss", 2)] {
        let site = Site::with(Options {
            baud: 115_200,
            ..Options::default()
        });
        site.port.wire().event_in(60, restart);
        assert_eq!(site.run("--duration 2m").unwrap()["surveyed_seconds"], 120);
        assert_eq!(site.sent(), vec![TWO_MINUTES; commands], "{restart}");
    }
}

#[test]
fn the_sentences_that_it_needs_are_switched_on() {
    let site = Site::fresh();
    assert_at_antenna(
        &site.event("sentences-off").run("--duration 2m").unwrap(),
        0.0,
    );
    assert_eq!(
        site.sent(),
        ["PERDAPI,CROUT,Y,1", "PERDCFG,NMEAOUT,GNS,1", TWO_MINUTES]
    );
    Site::fresh()
        .event("command=PERDAPI,CROUT,Y,0")
        .event("refuse=CROUT")
        .fails("", Code::Protocol, "TPS3");
}

#[test]
fn each_failure_has_its_message_and_code() {
    Site::fresh()
        .event("antenna-loss")
        .fails("--duration 2m", Code::NoInput, "no fix for 15m");
    Site::fresh()
        .event("antenna-loss")
        .fails("--timeout 20s", Code::NoInput, "no fix for 20s");
    Site::fresh()
        .event("silent=on")
        .fails("", Code::Unavailable, "/dev/gt87 is silent");
    Site::fresh()
        .event("silent=on")
        .fails("--timeout 2s", Code::Unavailable, "is silent");
    Site::fresh().event("refuse=SURVEY").fails(
        "--duration 2m",
        Code::Protocol,
        "refused PERDAPI,SURVEY",
    );
    Site::fresh().fails("--duration 2m --timeout 100s", Code::TempFail, "timed out");
    Site::fresh().event("command=PERDAPI,SURVEY,0").fails(
        "--wait",
        Code::DataErr,
        "no survey is running",
    );

    let site = Site::fresh();
    site.port.wire().transmits = false;
    site.fails("--duration 2m", Code::Protocol, "did not answer");
    assert_eq!(site.sent().len(), 3);

    let site = Site::fresh();
    site.port.wire().event_in(60, "silent=on");
    site.fails("--duration 2m", Code::Unavailable, "is silent");

    let site = Site::fresh();
    std::fs::remove_dir(&site.state)
        .and_then(|()| std::fs::write(&site.state, ""))
        .unwrap();
    site.fails("--duration 2m", Code::CantCreate, "state-dir");
    assert!(site.sent().is_empty());
    std::fs::remove_file(&site.state).unwrap();
}

#[test]
fn a_given_position_is_held_only_if_the_fix_agrees() {
    let site = Site::fresh();
    site.fails(
        "--hold 34.7138,-135.3354,40.6",
        Code::DataErr,
        "from the receiver's own fix",
    );
    assert!(site.sent().is_empty() && site.stored().is_none());
    for origin in ["given", "kept"] {
        assert_eq!(
            site.run("--hold 34.713777,135.335392,40.6m").unwrap()["origin"],
            origin
        );
    }
    assert_eq!(
        site.sent(),
        ["PERDAPI,SURVEY,3,0,0,34.7137770,135.3353920,40.6"]
    );

    site.fails(
        "--hold 37.7870,-122.4510,31",
        Code::DataErr,
        "already holds",
    );
    assert_eq!(
        site.run("--hold 37.7870,-122.4510,31 --force").unwrap()["longitude"],
        -122.451
    );
    assert!(
        site.port
            .wire()
            .receiver
            .take_commands()
            .contains(&"$PERDAPI,SURVEY,3,0,0,37.7870,-122.4510,31*48".into())
    );
}

#[test]
fn what_a_survey_prints_is_a_position_for_hold_and_for_the_state_directory() {
    let site = Site::fresh();
    let json = site.run("--duration 2m").unwrap().to_string();
    let (args, settings) = parse(&format!("--state-dir {}", site.state.path().display())).unwrap();
    let (text, _) = args
        .survey(&settings, &mut site.port.session(), || false)
        .unwrap();
    let powershell = format!("\u{feff}waiting for a fix\r\n{json}\r\n");
    let utf16: Vec<_> = powershell
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let file = site.state.path().join("saved");
    for (saved, value) in [
        (json.as_bytes(), file.display().to_string()),
        (&utf16, file.display().to_string()),
        (text.as_bytes(), file.display().to_string()),
        (b"", json.clone()),
    ] {
        std::fs::write(&file, saved).unwrap();
        let other = Site::fresh();
        other.run(&format!("--hold {value}")).unwrap();
        let sent = other.sent();
        assert!(
            sent[0].starts_with("PERDAPI,SURVEY,3,0,0,34.71377"),
            "{sent:?}"
        );
    }

    let other = Site::fresh();
    std::fs::write(other.state.path().join("position.json"), &json).unwrap();
    assert_eq!(other.run("--duration 2m").unwrap()["origin"], "restored");
}

#[test]
fn a_hold_that_gives_wrong_time_is_not_kept() {
    let site = Site::with(Options::default());
    site.event("command=PERDAPI,SURVEY,3,0,0,34.7270,135.3354,40.6");
    site.fails("--duration 2m", Code::DataErr, "held position may be wrong");
    assert!(site.stored().is_none() && site.sent().is_empty());
    assert_at_antenna(&site.run("--duration 2m --force").unwrap(), 0.0);
}

#[test]
fn a_damaged_file_is_not_trusted_and_is_kept() {
    let site = Site::fresh();
    let text = r#"{"version": 1, "latitude": 134.7, "longitude": 135.3, "altitude_m": 40}"#;
    std::fs::write(site.state.path().join("position.json"), text).unwrap();
    assert_eq!(site.run("--duration 2m").unwrap()["origin"], "surveyed");
    assert_eq!(
        std::fs::read_to_string(site.state.path().join("position.damaged-1")).unwrap(),
        text
    );
}

#[test]
fn bad_flags_say_what_to_write() {
    for (flags, words) in [
        ("--duration 2", "unit"),
        ("--duration 8days", "7days"),
        ("--sigma 0.5m", "whole metres"),
        ("--hold 91,0,0", "-90 to 90"),
        ("--hold NaN,0,0", "-90 to 90"),
        ("--hold 34.7,135.3", "above sea level"),
        ("--wait --force", "cannot be used with"),
    ] {
        assert!(
            parse(flags).err().unwrap().to_string().contains(words),
            "{flags}"
        );
    }
}

#[test]
fn progress_tells_sigma_and_time_left() {
    for (fields, text) in [
        (
            "0009,000,000125,003600",
            "surveyed 0:02:05, sigma 9 m, 0:57:55 left",
        ),
        (
            "0010,005,000100,000000",
            "surveyed 0:01:40, sigma 10 m (goal 5 m), about 0:05:00 left",
        ),
        (
            "1000,005,000000,000000",
            "surveyed 0:00:00, sigma 1000 m (goal 5 m)",
        ),
    ] {
        let Sentence::Tps3(tps3) =
            Sentence::parse(&format!("PERDCRY,TPS3,2,{fields},0,0,00,0x00000000"))
        else {
            panic!("{fields}");
        };
        let survey = crate::receiver::ShownSurvey::new(tps3, crate::esip::Model::GT_87);
        assert_eq!(super::progress::describe(&survey, false), text);
    }
}

#[test]
fn a_position_is_sent_with_four_decimals_if_seven_are_refused_and_is_read_back() {
    let site = Site::with(Options::default());
    site.event("four-decimals=on");
    let given = "--hold 34.7137771,135.3353924,40.6 --replace";
    assert_eq!(site.run(given).unwrap()["latitude"], 34.713_777_1);
    let sent = ["34.7137771,135.3353924", "34.7138,135.3354"];
    assert_eq!(
        site.sent(),
        sent.map(|at| format!("PERDAPI,SURVEY,3,0,0,{at},40.6"))
    );
    assert!(
        crate::client::receiver::tests::NOTES
            .take()
            .contains("only with four decimals")
    );
    assert_eq!(site.run(given).unwrap()["changed"], false);

    let site = Site::with(Options::default());
    site.port.wire().quirks.geoid_m = 30.0;
    site.fails(given, Code::Protocol, "30 m away");
}

#[test]
fn the_distance_that_a_gt_88_shows_is_not_taken_for_a_spread() {
    let site = Site::with(Options {
        model: crate::sim::Model::Gt88,
        survey_speed: 60,
        ..Options::default()
    });
    for changed in [true, false] {
        let result = site.run("--sigma 3m --replace").unwrap();
        assert_eq!(
            (&result["sigma_m"], &result["goal_met"], &result["changed"]),
            (&3.into(), &true.into(), &changed.into())
        );
    }
    assert_eq!(
        site.run("--duration 2m --force").unwrap()["sigma_m"],
        Value::Null
    );
}
