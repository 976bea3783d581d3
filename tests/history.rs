//! The daemon's history, and the programs that read it.

mod support;

use nix::sys::signal::Signal;
use serde_json::Value;
use support::operator::{fails, succeeds};
use support::sandbox::Sandbox;
use support::status::{Status, reload};
use support::truth::CheckedSock;
use support::wait_for;

const AT_NOON: [&str; 2] = ["--start", "2027-02-01T12:00:00Z"];
const FILE: &str = "state/history/2027-02-01.csv";

fn gt87(sandbox: &Sandbox, words: &str) -> Value {
    let mut command = sandbox.gt87();
    command
        .args(words.split(' '))
        .args(["--state-dir", "state", "--json"]);
    serde_json::from_str(&succeeds(&mut command)).unwrap()
}

fn served(sandbox: &Sandbox) -> u64 {
    gt87(sandbox, "history")["served_seconds"].as_u64().unwrap()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn each_second_is_kept_and_can_be_read_while_the_daemon_runs_and_after() {
    let sandbox = Sandbox::new();
    let consumer = CheckedSock::new(&sandbox);
    let simulator = sandbox.simulator(&AT_NOON);
    sandbox.shell(
        "mkdir -p state/history; touch state/history/2027-01-24.csv state/history/2027-01-25.csv",
    );
    let mut daemon = sandbox.daemon(&["--history", "7d", "--sock", consumer.path()]);
    let first = consumer.next();
    (0..4).for_each(|_| _ = consumer.next());
    simulator.tell("antenna-loss");
    Status::when(&sandbox, "the fault", |it| {
        it.report["reason"]["name"] == "no-fix"
    });
    simulator.tell("antenna-return");
    consumer.fresh();

    let running = gt87(&sandbox, "history");
    assert!(running["served_seconds"].as_u64() >= Some(6), "{running}");
    assert!(
        running["withheld_seconds"]["no-fix"].as_u64() >= Some(1),
        "{running}"
    );
    assert_eq!(
        sandbox.read(FILE),
        "",
        "it wrote before five minutes were over"
    );
    let stability = gt87(&sandbox, "stability --measure crystal --taus 1");
    assert!(
        stability["measured"]
            .as_str()
            .unwrap()
            .contains("free crystal")
    );
    assert!(stability["points"][0]["adev"].as_f64().unwrap() < 1e-3);

    assert!(daemon.stop().success());
    let stopped = gt87(&sandbox, "history");
    assert_eq!(stopped["spells"], running["spells"]);
    assert_eq!(stopped["gaps"], serde_json::json!([]));
    let truth = sandbox.truth().seconds();
    let true_offset = truth[0].unix * support::NANOS - truth[0].host_ns;
    assert_eq!(stopped["offset_ns"]["p50"], true_offset);
    let second = first.second() - 1_801_483_200;
    let one = gt87(
        &sandbox,
        &format!(
            "history --since 2027-02-01T12:00:{second:02}Z --until 2027-02-01T12:00:{:02}Z",
            second + 1
        ),
    );
    assert_eq!(
        (&one["served_seconds"], &one["recorded_seconds"]),
        (&1.into(), &1.into())
    );
    assert!(
        sandbox
            .shell("ls state/history")
            .starts_with("2027-01-25.csv\n2027-02-01.csv\n")
    );

    let (rows, served) = (&stopped["recorded_seconds"], &stopped["served_seconds"]);
    let by_pandas = format!(
        "import pandas; it = pandas.read_csv('{FILE}'); \
         print(len(it), it.offset_ns.count(), it.satellites.max() > 3, pandas.to_datetime(it.label).diff().max().seconds)"
    );
    let mut python = sandbox.command(support::rig("python/bin/python"));
    assert_eq!(
        succeeds(python.args(["-c", &by_pandas])),
        format!("{rows} {served} True 1\n")
    );
    let by_gnuplot = format!(
        "set datafile separator comma; set print '-'; stats '{FILE}' using 'offset_ns' nooutput; print STATS_records"
    );
    assert_eq!(
        succeeds(sandbox.command("gnuplot").args(["-e", &by_gnuplot])),
        format!("{served}\n")
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_kill_in_the_middle_of_a_write_loses_only_what_was_unwritten() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&AT_NOON);
    let serve = |preload: &str| {
        let mut command = sandbox.gt87();
        let shim = support::rig("fake-pps.so");
        command.env("LD_PRELOAD", format!("{} {preload}", shim.display()));
        let daemon = sandbox.spawn(command.args(sandbox.run_args()).args(["--history", "7d"]));
        Status::when(&sandbox, "a few seconds", |it| {
            it.report["counters"]["served_seconds"].as_u64() > Some(2)
        });
        daemon
    };
    assert!(serve("").stop().success());
    let (stored, before) = (sandbox.read(FILE), served(&sandbox));

    let killed = serve(support::rig("killed-write.so").to_str().unwrap()).stop();
    assert_eq!(
        std::os::unix::process::ExitStatusExt::signal(&killed),
        Some(Signal::SIGKILL as i32)
    );
    assert!(sandbox.read(FILE).starts_with(&stored) && !sandbox.read(FILE).ends_with('\n'));
    let after = gt87(&sandbox, "history");
    assert!(after["served_seconds"].as_u64() > Some(before), "{after}");
    assert!(
        after["warnings"][0]
            .as_str()
            .unwrap()
            .contains("1 of its lines")
    );

    assert!(serve("").stop().success());
    let mended = gt87(&sandbox, "history");
    assert_eq!(mended["warnings"], serde_json::json!([]));
    assert!(mended["served_seconds"].as_u64() > after["served_seconds"].as_u64());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_full_disk_is_named_and_costs_no_sample() {
    let sandbox = Sandbox::new();
    sandbox.shell(
        "mkdir -p /run/disk state; mount -n -t tmpfs -o size=64k disk /run/disk; ln -s /run/disk state/history
         head -c 64k /dev/zero >/run/disk/filler",
    );
    let (consumer, _simulator) = (CheckedSock::new(&sandbox), sandbox.simulator(&[]));
    let mut daemon = sandbox.daemon(&["--history", "1d", "--sock", consumer.path()]);
    consumer.next();
    let warning = wait_for("the warning", || {
        Status::of(&sandbox).warning("history-unwritten")
    });
    assert!(warning.contains("The disk is full"), "{warning}");
    consumer.fresh();
    assert!(served(&sandbox) >= 2);
    assert!(daemon.stop().success());
    daemon.wait_for_line("may be lost");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn it_has_no_thread_until_a_reload_switches_it_on() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&["--config", &sandbox.write("gt87.toml", "")]);
    daemon.wait_for_line("serving time");
    let has_thread = || {
        sandbox
            .shell(&format!("cat /proc/{}/task/*/comm || true", daemon.pid()))
            .contains("history")
    };
    assert!(!has_thread());
    let mut history = sandbox.gt87();
    history.args(["history", "--state-dir", "state"]);
    fails(history, 66, "there is no history in state/history");

    succeeds(&mut reload(&sandbox, "history = '2 days'"));
    support::wait_until("a row", || served(&sandbox) > 0 && has_thread());
    succeeds(&mut reload(&sandbox, "history = 'off'"));
    support::wait_until("the thread's end", || !has_thread());
    assert!(served(&sandbox) > 0);
}
