//! `gt87 survey` and the install script, in real time. The decisions have simulated-time tests.

mod support;

use std::os::unix::process::ExitStatusExt;

use nix::sys::signal::Signal;
use serde_json::Value;
use support::operator::{Site, fails, on_terminal, succeeds};
use support::status::Status;
use support::truth::CheckedSock;
use support::{wait_for, wait_until};

const TWO_MINUTES: &str = "PERDAPI,SURVEY,2,0,2";

/// The simulator's antenna is at the position in the manual's examples.
#[track_caller]
fn assert_at_antenna(position: &Value) {
    let off = |name: &str, truth: f64| (position[name].as_f64().unwrap() - truth).abs();
    assert!(
        off("latitude", 34.713_777) < 2e-5 && off("longitude", 135.335_392) < 2e-5,
        "{position}"
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_install_script_takes_a_fresh_receiver_to_hold_and_can_be_run_again() {
    let site = Site::new("--cold --survey-speed 60 --at 0:unplug");
    let config = site.sandbox.write("gt87.toml", "cable-delay = \"150ns\"\n");
    let script = |words: &str| {
        let mut command = site
            .sandbox
            .command(support::project().join("contrib/survey/gt87-survey-in"));
        command.env("GT87", support::binary());
        site.aim(command, &format!("--config={config} {words}"))
    };
    wait_until("the port to go", || {
        !std::path::Path::new(&site.sandbox.tty()).exists()
    });
    fails(script("--attempts 1"), 69, "does not exist");
    fails(script("--colour red"), 64, "unknown option");

    let mut first = site.sandbox.spawn(&mut script("--duration 2m"));
    first.wait_for_line("trying again");
    site.simulator.tell("replug");
    assert!(first.wait().success());
    let surveyed: Value = serde_json::from_str(&first.wait_for_line("latitude")).unwrap();
    assert_at_antenna(&surveyed);
    let heard = site.settings_heard();
    assert!(
        heard.ends_with(&[
            "PERDAPI,PPS,LEGACY,4,0,200,-150,0,1000".into(),
            TWO_MINUTES.into()
        ]),
        "{heard:?}"
    );

    let kept: Value = serde_json::from_str(&succeeds(&mut script("--duration 2m"))).unwrap();
    assert_eq!(
        (&kept["origin"], &kept["latitude"]),
        (&"kept".into(), &surveyed["latitude"])
    );
    assert_eq!(site.settings_heard(), heard);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_survey_ends_in_a_stored_position_that_a_kill_cannot_damage() {
    let site = Site::new("--cold --survey-speed 60");
    let surveyed = site.json("survey --duration 2m");
    assert_at_antenna(&surveyed);
    assert_eq!(site.settings_heard(), [TWO_MINUTES]);
    let old = site.stored("state").unwrap();
    assert_eq!(old["latitude"], surveyed["latitude"]);

    // The kernel kills the process at the 40th byte of any file.
    let hold = "survey --force --hold 34.7140,135.3354,41";
    let mut limited = site.sandbox.command("prlimit");
    limited
        .args(["--fsize=40", "--core=0"])
        .arg(support::binary());
    let status = site.aim(limited, hold).output().unwrap().status;
    assert_eq!(status.signal(), Some(Signal::SIGXFSZ as i32));
    assert_eq!(site.stored("state"), Some(old));

    assert!(site.run(hold).contains("latitude   34.7140000"));
    assert_eq!(site.stored("state").unwrap()["latitude"], 34.714);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn each_failure_has_its_exit_code() {
    let site = Site::new("--cold --at 0:antenna-loss --at 0:refuse=1");
    fails(site.gt87("survey --duration 2"), 64, "unit");
    site.sandbox.write("gt87.toml", "read-only = true");
    fails(
        site.gt87("survey --duration 2m --config gt87.toml"),
        78,
        "read-only",
    );
    fails(site.gt87("survey --duration 2m"), 76, "refused");
    fails(
        site.gt87("survey --duration 2m --fix-timeout 1s"),
        66,
        "no fix",
    );
    site.simulator.tell("silent=on");
    site.sandbox.truth().wait(2);
    fails(site.gt87("survey --timeout 1s"), 69, "is silent");
    assert_eq!(site.stored("state"), None);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn ctrl_c_leaves_the_receiver_surveying_and_a_terminal_gets_a_bar() {
    let site = Site::new("");
    let mut survey = site.sandbox.spawn(&mut site.gt87("survey --duration 1h"));
    survey.wait_for_line("left");
    survey.signal(Signal::SIGINT);
    assert_eq!(survey.wait().signal(), Some(Signal::SIGINT as i32));
    assert!(survey.log().contains("goes on surveying") && !survey.log().contains('\x1b'));

    let (code, screen) = on_terminal(site.gt87("survey --wait --timeout 6s"), "");
    assert_eq!(code, Some(75), "{screen}");
    assert!(screen.contains("[>") || screen.contains("[ "), "{screen}");
    assert!(
        screen.contains("sigma") && screen.contains("0:59:"),
        "{screen}"
    );
    assert_eq!(site.settings_heard(), ["PERDAPI,SURVEY,2,0,60"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_daemon_serves_through_a_survey_and_stores_it_after_the_command_has_gone() {
    let site = Site::new("--survey-speed 20");
    let consumer = CheckedSock::new(&site.sandbox);
    let _daemon = site.daemon(&["--sock", consumer.path()]);
    consumer.next();
    assert_eq!(
        site.json("survey --duration 2m --no-wait")["state"],
        "surveying"
    );
    consumer.until("the stored position", |_| site.stored("state").is_some());
    assert_at_antenna(&site.stored("state").unwrap());
    assert_eq!(site.settings_heard(), [TWO_MINUTES]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_daemon_gets_the_position_of_a_client_with_another_state_directory() {
    let site = Site::new("--at 0:command=PERDAPI,SURVEY,3,0,0,34.7138,135.3354,40.6");
    let _daemon = site.daemon(&[]);
    let kept = site.json("survey --state-dir other --control state/control.sock");
    assert_eq!(
        (&kept["origin"], &kept["latitude"]),
        (&"kept".into(), &34.7138.into())
    );
    assert_eq!(
        Some(wait_for("the daemon's file", || site.stored("state"))),
        site.stored("other")
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_waiting_survey_gives_the_port_to_a_daemon_and_takes_it_back() {
    let site = Site::new("");
    let mut survey = site.sandbox.spawn(&mut site.gt87("survey --duration 1h"));
    survey.wait_for_line("left");
    assert!(site.daemon(&[]).stop().success());
    site.simulator.tell("command=PERDAPI,SURVEY,3");
    assert!(survey.wait().success());
    assert_at_antenna(&site.stored("state").unwrap());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_held_position_far_from_the_stored_one_is_not_served_until_they_agree() {
    let site = Site::new("--survey-speed 60");
    let consumer = CheckedSock::new(&site.sandbox);
    let flags = ["--record", "trace", "--blank-position"];
    let mut daemon = site.daemon(&[&flags[..], &["--sock", consumer.path()]].concat());
    site.run("survey --hold 34.7138,135.3354,40.6");
    // The receiver's own estimate stays good, so only the positions give it away.
    site.simulator.tell("accuracy=12");

    let remedies = [
        "survey --replace --hold state/position.json",
        "survey --force --duration 1m",
    ];
    for remedy in remedies {
        consumer.fresh();
        // Half a degree is 55 km.
        site.simulator
            .tell("command=PERDAPI,SURVEY,3,0,0,35.2138,135.3354,40.6");
        let status = Status::when(&site.sandbox, "the reason", |it| {
            it.report["reason"]["name"] == "wrong-position"
        });
        assert_ne!(status.code, 0);
        consumer.assert_silent_while(|| site.sandbox.truth().wait(3));
        site.run(remedy);
    }
    consumer.fresh();

    assert!(daemon.stop().success());
    let replayed = succeeds(site.sandbox.gt87().args(["replay", "trace"]));
    assert!(replayed.contains("withheld wrong-position"), "{replayed}");
}
