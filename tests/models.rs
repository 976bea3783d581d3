//! The GT-87's siblings and `doctor --report`, in real time. The decisions have simulated-time tests.

mod support;

use serde_json::{Value, json};
use support::ntp::Server;
use support::operator::{Site, fails, succeeds};
use support::status::Status;
use support::truth::CheckedSock;
use support::wait_until;

fn assert_has(text: &str, phrases: &[&str]) {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in {text}");
    }
}

fn metrics(site: &Site) -> String {
    site.sandbox.shell("python3 -c 'import urllib.request as web; print(web.urlopen(\"http://127.0.0.1:9587/metrics\").read().decode())'")
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_tb_1_is_set_up_served_shown_and_withheld() {
    let site = Site::new(
        "--model tb-1 --offset 250us --at 0:cable=150ns --at 0:command=PERDAPI,SURVEY,3,0,0,34.7138,135.3354,40.6",
    );
    let consumer = CheckedSock::new(&site.sandbox);
    let flags = [
        "--sock",
        consumer.path(),
        "--cable-delay",
        "150ns",
        "--metrics-listen",
        "127.0.0.1:9587",
    ];
    let _daemon = site.daemon(&flags);
    let status = Status::when(&site.sandbox, "set-up", |it| {
        it.report["setup"]["state"] == "done" && it.report["serving"] == true
    });
    assert_eq!(site.settings_heard(), ["PERDAPI,PPS,VCLK,1,0,200,-150,0"]);
    consumer.fresh();
    let receiver = &status.report["receiver"];
    assert_eq!(
        receiver["model"],
        json!({"id": "tb-1", "name": "TB-1", "basis": "version"})
    );
    let shown = [
        &receiver["oscillator"]["mode"],
        &receiver["oscillator"]["holdover_seconds"],
        &receiver["time"]["temperature_c"],
        &receiver["survey"]["distance_m"],
    ];
    assert_eq!(json!(shown), json!(["fine-lock", 86_400, 43.12, 28]));
    fails(site.gt87("receiver restart --yes"), 65, "days of learning");

    for event in ["oscillator=pull-in", "antenna=open", "spoofing=on"] {
        site.simulator.tell(event);
    }
    let status = Status::when(&site.sandbox, "the faults", |it| {
        it.report["reason"]["name"] == "spoofing" && it.warning("antenna-open").is_some()
    });
    assert_eq!(status.code, 75);
    let text = site
        .sandbox
        .gt87()
        .args(["status", "--state-dir", "state"])
        .output()
        .unwrap()
        .stdout;
    assert_has(
        &String::from_utf8(text).unwrap(),
        &[
            "TB-1, by its answer, at 43.1 C",
            "pull-in",
            "pulse -52000 ns, frequency +120 ppb",
            "open, SPOOFING reported",
            "28 m from the fix",
        ],
    );
    assert_has(
        &metrics(&site),
        &[
            r#"gt87_receiver_model_info{model="tb-1",basis="version"} 1"#,
            r#"gt87_oscillator_mode{mode="pull-in"} 1"#,
            r#"gt87_oscillator_mode{mode="fine-lock"} 0"#,
            r#"gt87_antenna_state{state="open"} 1"#,
            "gt87_oscillator_pulse_error_seconds -0.000052",
            "gt87_oscillator_frequency_error_ppb 120",
            "gt87_oscillator_holdover_available_seconds 0",
            "gt87_receiver_temperature_celsius 43.12",
            "gt87_held_position_distance_meters 28",
            "gt87_spoofing_reported 1",
        ],
    );
    site.simulator.tell("spoofing=off");
    Status::when(&site.sandbox, "pull-in", |it| {
        it.report["reason"]["name"] == "oscillator-pull-in"
    });
    site.simulator.tell("oscillator=auto");
    consumer.fresh();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_demo_serves_each_model() {
    let site = Site::new("");
    let demos = ["gt-88", "tb-1", "gf-880x", "gf-870x"].map(|model| {
        let mut demo = site.sandbox.gt87();
        (
            model,
            site.sandbox
                .spawn(demo.args(["demo", "--seconds", "50", "--model", model])),
        )
    });
    for (model, mut demo) in demos {
        demo.wait_for_line("  right");
        assert!(demo.stop().success());
        let log = demo.log().to_lowercase();
        assert_has(&log, &[&format!("simulated {model}"), "each borne out"]);
        assert_eq!(log.contains("oscillator-"), model != "gt-88", "{log}");
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_report_names_the_model_and_the_measured_labels_and_replays_without_the_position() {
    let site = Site::new("--model tb-1 --labels previous");
    let server = Server::of_host_time(&site.sandbox, 1123);
    let report = |flags: &str| {
        let pps = site.sandbox.pps();
        let words = format!("doctor --pps sim:{pps} --report {flags}");
        let said = site.gt87(&words).output().unwrap();
        let text = site.sandbox.read("gt87-report.txt");
        assert_has(
            &text,
            &[
                "model TB-1, by version",
                "its name TB01",
                "firmware SIMULATED",
                "# kernel",
                "receiver TB-1: ",
            ],
        );
        for telling in ["3442.8", "13520.1", "34.71", "135.33"] {
            assert!(!text.contains(telling), "{telling} in {text}");
        }
        let replayed = succeeds(site.sandbox.gt87().args(["replay", "gt87-report.txt"]));
        assert_has(&replayed, &["served"]);
        let decoded = succeeds(site.sandbox.gt87().args(["decode", "gt87-report.txt"]));
        let is_tps4 = |line: &&str| line.contains("TPS4");
        let tps4: Value = serde_json::from_str(decoded.lines().rfind(is_tps4).unwrap()).unwrap();
        assert_eq!(tps4["model"], "tb-1");
        text + &String::from_utf8(said.stderr).unwrap()
    };
    let alone = report(&format!("--ntp-server {}", server.address));
    assert_has(
        &alone,
        &[
            "daemon not running",
            "measured as previous",
            "the setting is next",
            "[wrong-second]",
        ],
    );
    assert_eq!(site.settings_heard(), [""; 0]);

    site.simulator
        .tell("command=PERDAPI,SURVEY,3,0,0,34.7138,135.3354,40.6");
    let _daemon = site.daemon(&["--labels", "previous"]);
    wait_until("set-up", || {
        Status::of(&site.sandbox).report["setup"]["state"] == "done"
    });
    assert_has(
        &report(""),
        &["labels not measured", "add --ntp-server NAME"],
    );

    site.sandbox.write("notes", "mine");
    fails(
        site.gt87("doctor --report notes"),
        73,
        "not an earlier report",
    );
    fails(
        site.gt87("doctor --report absent/report"),
        73,
        "cannot write the report",
    );
    assert_eq!(site.sandbox.read("notes"), "mine");
}
