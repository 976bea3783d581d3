//! The Ansible role under real ansible-playbook, and the cloud-init example's survey.

mod support;

use std::fs;

use serde_json::{Value, json};
use support::operator::{Site, succeeds};
use support::truth::CheckedSock;
use support::{binary, project, rig};

/// 14 m from the simulator's antenna.
const ASKED: &str = "34.7139,135.3354,45";

/// Runs the example playbook on this host, and returns what it printed.
fn play(site: &Site, mut variables: Value, succeeds: bool) -> String {
    let sandbox = &site.sandbox;
    let (tty, state) = (sandbox.tty(), sandbox.path("state"));
    variables["gt87_survey_options"] = json!(["--device", tty, "--state-dir", state]);
    variables["gt87_survey_script"] = json!(project().join("contrib/survey/gt87-survey-in"));
    variables["gt87_survey_poll"] = json!(6);
    variables["ansible_become"] = json!(false);
    variables["ansible_python_interpreter"] = json!("/usr/bin/python3");
    variables["ansible_async_dir"] = json!(sandbox.path("async"));
    let output = (sandbox.command(rig("ansible/ansible-playbook")))
        .args([
            "-i",
            "localhost,",
            "-c",
            "local",
            "-e",
            &variables.to_string(),
        ])
        .arg(project().join("contrib/ansible/survey.yml"))
        .env("GT87", binary())
        .env("HOME", sandbox.path(""))
        .env("ANSIBLE_REMOTE_TMP", sandbox.path("remote"))
        .env("LC_ALL", "C.UTF-8")
        .env("ANSIBLE_PIPELINING", "true")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.success(), succeeds, "{printed}");
    printed
}

/// The first run changes the receiver. The second says that it changes nothing, and sends nothing.
fn converges(site: &Site, variables: Value) {
    let first = play(site, variables.clone(), true);
    assert!(first.contains(" changed=1 "), "{first}");
    let (heard, stored) = (site.settings_heard(), site.stored("state"));
    let second = play(site, variables, true);
    assert!(second.contains(" changed=0 "), "{second}");
    assert_eq!(
        (site.settings_heard(), site.stored("state")),
        (heard, stored)
    );
}

fn ends_in_the_position_asked_for(site: &Site) {
    converges(site, json!({ "gt87_survey_hold": ASKED }));
    let shown = site.json("receiver show");
    assert_eq!(shown["position_mode"], "hold");
    let expected = json!({ "latitude": 34.7139, "longitude": 135.3354, "altitude_m": 45.0 });
    assert_eq!(shown["position"], expected);
    assert_eq!(site.stored("state").unwrap()["latitude"], 34.7139);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn from_a_fresh_receiver() {
    ends_in_the_position_asked_for(&Site::new(
        "--cold --seconds-to-fix 1 --seconds-to-confirm 1",
    ));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn from_a_running_survey() {
    ends_in_the_position_asked_for(&Site::new("--at 0:command=PERDAPI,SURVEY,2,0,1440"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn from_the_finished_survey_of_a_receiver_that_has_been_on_for_eight_hours() {
    ends_in_the_position_asked_for(&Site::new("--survey-speed 28800"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn from_a_position_55_km_away_while_the_daemon_has_the_port() {
    let site = Site::new("--at 0:command=PERDAPI,SURVEY,3,0,0,35.2084,135.3354,40.6");
    let consumer = CheckedSock::new(&site.sandbox);
    let _daemon = site.daemon(&["--sock", consumer.path()]);
    ends_in_the_position_asked_for(&site);
    consumer.next();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_weaker_survey_is_replaced_and_a_goal_that_is_missed_fails_the_play() {
    let site = Site::new("--survey-speed 60 --at 0:command=PERDAPI,SURVEY,2,0,1");
    converges(&site, json!({ "gt87_survey_duration": "2m" }));
    assert_eq!(site.stored("state").unwrap()["surveyed_seconds"], 120);
    let missed = json!({ "gt87_survey_duration": "2m", "gt87_survey_sigma": "3m" });
    let printed = play(&site, missed, false);
    assert!(
        printed.contains("\"rc\": 65") && printed.contains("is not met"),
        "{printed}"
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_cloud_init_example_has_valid_settings_and_begins_its_survey_once() {
    let example = fs::read_to_string(project().join("contrib/cloud-init/user-data.yml")).unwrap();
    let site = Site::new("--at 0:command=PERDAPI,SURVEY,3,0,0,34.7138,135.3354,40.6");
    let settings: Vec<_> = example
        .lines()
        .filter(|line| line.contains(" = "))
        .collect();
    let config = site.sandbox.write("gt87.toml", settings.join("\n"));
    succeeds(site.sandbox.gt87().args(["config", "check", &config]));

    let (_, options) = example.rsplit_once("/gt87-survey-in").unwrap();
    for changed in [true, false] {
        let mut script = site
            .sandbox
            .command(project().join("contrib/survey/gt87-survey-in"));
        script.env("GT87", binary());
        let printed = succeeds(&mut site.aim(script, &format!("{options} --config {config}")));
        let result: Value = serde_json::from_str(&printed).unwrap();
        assert_eq!(
            (&result["state"], &result["changed"]),
            (&json!("surveying"), &json!(changed))
        );
    }
    assert_eq!(
        site.settings_heard(),
        [
            "PERDAPI,PPS,LEGACY,4,0,200,-152,0,1000",
            "PERDAPI,SURVEY,2,0,1440"
        ]
    );
}
