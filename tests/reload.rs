//! `gt87 reload` on a daemon that is serving.

mod support;

use std::fs;
use std::net::TcpStream;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use support::consumers::{Segment, Sock};
use support::ntp::{Scripted, reply};
use support::operator::{fails, succeeds};
use support::process::Process;
use support::sandbox::Sandbox;
use support::status::{Status, reload};
use support::truth::CheckedSock;
use support::{replay, wait_until};

fn daemon(sandbox: &Sandbox, file: &str) -> Process {
    let config = sandbox.write("gt87.toml", file);
    let daemon = sandbox.daemon(&["--config", &config]);
    daemon.wait_for_line("opened");
    daemon
}

fn threads(daemon: &Process) -> usize {
    fs::read_dir(format!("/proc/{}/task", daemon.pid()))
        .unwrap()
        .count()
}

#[track_caller]
fn assert_replays_as_noted(sandbox: &Sandbox, trace: &str) {
    let text = sandbox.read(trace);
    let noted: Vec<_> = text
        .lines()
        .filter_map(|line| line.strip_prefix("# "))
        .collect();
    let replayed = replay::text(sandbox.path(trace).as_ref());
    assert_eq!(Vec::from_iter(replayed.lines()), noted);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn no_second_is_lost_to_a_good_file_or_a_broken_one() {
    let sandbox = Sandbox::new();
    let (consumer, truth) = (CheckedSock::new(&sandbox), sandbox.truth());
    let _simulator = sandbox.simulator(&["--offset", "250us", "--command-log", "commands"]);
    let first = "sock = 'checked.sock'";
    let daemon = daemon(&sandbox, first);
    let mut last = consumer.fresh().second();
    let mut assert_goes_on = || {
        let now = truth.now();
        consumer.until("the next seconds", |sample| {
            assert_eq!(sample.second(), last + 1, "a second was lost");
            last += 1;
            last > now + 1
        });
    };
    assert_goes_on();
    let threads_at_first = threads(&daemon);

    let added = Sock::bind(&sandbox.path("added.sock"));
    let witness = Scripted::start(&sandbox, "127.0.0.1:1123", |query| vec![reply(query, 0)]);
    let everything = "sock = ['added.sock', 'checked.sock']\nshm = 1\nwitness = '127.0.0.1:1123'\n\
        cable-delay = '150ns'\nholdover = '1m'\nmetrics-listen = '127.0.0.1:9587'\n\
        nmea-listen = '127.0.0.1:10110'\nrecord = 'trace'\nfast-start = true\nlog-level = 'debug'";
    let said = succeeds(&mut reload(&sandbox, everything));
    assert!(
        said.contains("changed `cable-delay`, `fast-start`, "),
        "{said}"
    );
    let listeners = ["127.0.0.1:9587", "127.0.0.1:10110"];
    assert!(listeners.iter().all(|it| TcpStream::connect(it).is_ok()));
    assert_goes_on();
    truth.check(added.next());
    truth.check(Segment::attach(1).next());
    daemon.wait_for_line("DEBUG sample");
    Status::when(&sandbox, "the witness", |it| {
        it.report["labels_confirmed"] == true
    });

    for (broken, cause) in [
        (
            "sock = 'added.sock'\nholdover = 'soon'",
            "line 2: `holdover`",
        ),
        ("shm = 1\nshm-serial = 1", "the same unit"),
        ("sock = ", "line 1"),
    ] {
        fails(reload(&sandbox, broken), 78, cause);
    }
    assert_eq!(daemon.lines_with("the old settings stay").len(), 3);
    added.discard();
    assert_goes_on();
    assert!(added.try_next().is_some());
    wait_until("the cable delay", || {
        sandbox.read("commands").contains(",-150,")
    });

    // A server that stays is not asked again, however often the file is read.
    let said = succeeds(&mut reload(&sandbox, &everything.replace("'1m'", "'60s'")));
    assert!(said.contains("no setting in effect has changed"), "{said}");
    assert_goes_on();
    assert_eq!(witness.queries(), 1);

    succeeds(&mut reload(&sandbox, first));
    assert!(listeners.iter().all(|it| TcpStream::connect(it).is_err()));
    added.discard();
    assert_goes_on();
    assert!(added.try_next().is_none());
    let report = Status::of(&sandbox).report;
    assert_eq!(report["outputs"].as_array().unwrap().len(), 1);
    assert_eq!(
        report["outputs"][0]["sent"],
        report["counters"]["served_seconds"]
    );
    assert_eq!(
        [&report["witnesses"], &report["ptp"]["feed"]],
        [&json!([]), &Value::Null]
    );
    wait_until("the added threads to end", || {
        threads(&daemon) <= threads_at_first
    });
    assert!(replay::text(sandbox.path("trace").as_ref()).contains("served"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_dispute_and_a_veto_outlast_it_and_the_trace_replays_alike() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&[]);
    let _wrong = Scripted::start(&sandbox, "127.0.0.1:1123", |query| vec![reply(query, 60)]);
    let mut daemon = daemon(&sandbox, "record = 'trace'");
    let change = |keys: &str| succeeds(&mut reload(&sandbox, &format!("record = 'trace'\n{keys}")));
    let reason_is = |name: Value| {
        Status::when(&sandbox, &name.to_string(), |it| {
            it.report["reason"]["name"] == name
        })
    };
    let still = |name: &str| {
        sandbox.truth().wait(4);
        let status = Status::of(&sandbox);
        assert_eq!(status.report["reason"]["name"], name);
        status
    };
    reason_is(Value::Null);
    change("pps-offset = '7us'");
    Status::when(&sandbox, "the offset", |it| {
        it.report["last_sample"]["offset_ns"] == 7000
    });
    change("witness = '127.0.0.1:1123'");
    reason_is("witness-veto".into());
    change("witness = ['127.0.0.1:1124', '127.0.0.1:1123']");
    still("witness-veto");
    change("");
    reason_is(Value::Null);

    simulator.tell("shift=3600");
    reason_is("label-jump".into());
    change("wander = '100ppm'");
    assert_eq!(still("label-jump").report["counters"]["disputes"], 1);
    assert!(daemon.stop().success());
    assert_replays_as_noted(&sandbox, "trace");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn what_cannot_be_applied_is_named() {
    let sandbox = Sandbox::new();
    fails(reload(&sandbox, ""), 69, "no daemon listens");
    let _simulator = sandbox.simulator(&[]);
    let mut daemon = daemon(&sandbox, "");
    let file = "baud = 9600\nlabels = 'previous'\nnot-before = 2021-01-01\nrecord = '/proc/no/trace'\nshm-mode = '0666'";
    let said = succeeds(&mut reload(&sandbox, file));
    for line in [
        "Needs a restart of gt87: `baud`, `labels`.",
        "a flag of the daemon wins: `not-before`.",
        "Warning: cannot write the trace /proc/no/trace",
        "Warning: setting-ignored: `shm-mode` has no effect",
    ] {
        assert!(said.contains(line), "{said}");
    }
    let again: Value =
        serde_json::from_str(&succeeds(reload(&sandbox, file).arg("--json"))).unwrap();
    assert_eq!(again["need_restart"], json!(["baud", "labels"]));
    let status = Status::when(&sandbox, "service", |it| it.code == 0);
    assert!(status.warning("restart-needed").unwrap().contains("`baud`"));
    assert_eq!(
        (&status.report["port"]["baud"], &status.report["labels"]),
        (&38400.into(), &"next".into())
    );
    succeeds(&mut reload(&sandbox, ""));
    assert_eq!(Status::of(&sandbox).report["warnings"], json!([]));

    daemon.signal(Signal::SIGHUP);
    assert!(daemon.wait().success());
    let without_file = sandbox.daemon(&[]);
    without_file.wait_for_line("opened");
    fails(reload(&sandbox, ""), 78, "started with flags alone");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn only_root_and_the_daemons_user_may() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let as_nobody = || {
        let mut command = sandbox.gt87_unprivileged();
        command.args(["reload", "--state-dir", "state"]);
        command
    };
    let mut roots = daemon(&sandbox, "");
    sandbox.write("gt87.toml", "shm = 1");
    fails(as_nobody(), 77, "only root and the daemon's own user");
    assert_eq!(Status::of(&sandbox).report["outputs"], json!([]));
    roots.stop();

    let (mut own, mut command) = (as_nobody(), sandbox.gt87_unprivileged());
    let nobodys = sandbox.spawn(
        command
            .args(sandbox.run_args())
            .args(["--config", "gt87.toml"]),
    );
    nobodys.wait_for_line("reading pulses");
    assert!(succeeds(&mut reload(&sandbox, "shm = 2")).contains("changed `shm`"));
    sandbox.write("gt87.toml", "shm = 3");
    assert!(succeeds(&mut own).contains("changed `shm`"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_position_that_was_copied_in_is_read() {
    let site = support::operator::Site::new("");
    let sandbox = &site.sandbox;
    let _daemon = daemon(sandbox, "");
    Status::when(sandbox, "service", |it| it.code == 0);
    let held = site.run("survey --hold 34.7138,135.3354,40.6 --json");
    sandbox.truth().wait(5);
    sandbox.write("state/position.json", held.replace("34.7138", "34.7238"));
    succeeds(&mut reload(sandbox, ""));
    Status::when(sandbox, "the new position's effect", |it| {
        it.report["reason"]["name"] == "wrong-position"
    });
}
