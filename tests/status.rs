//! `status`, `monitor`, the metrics and `config`, through the built binary.

mod support;

use nix::pty::{Winsize, openpty};
use nix::sys::termios::tcgetattr;
use serde_json::Value;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};
use std::thread;
use support::consumers::Sock;
use support::ntp::Server;
use support::sandbox::Sandbox;
use support::{project, rig, wait_for, wait_until};

/// In the sandbox's own network.
const METRICS: &str = "127.0.0.1:9587";

/// The exit code, standard output and standard error.
fn gt87(sandbox: &Sandbox, args: &str) -> (i32, String, String) {
    let output = sandbox.gt87().args(args.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

fn status(sandbox: &Sandbox, flags: &str) -> (i32, Value) {
    let (code, json, _) = gt87(sandbox, &format!("status --state-dir state {flags}"));
    (code, serde_json::from_str(&json).unwrap())
}

#[track_caller]
fn wait_for_status(sandbox: &Sandbox, wanted: impl Fn(i32, &Value) -> bool) -> Value {
    wait_for("a status", || {
        let (code, report) = status(sandbox, "--json");
        wanted(code, &report).then_some(report)
    })
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_exit_code_follows_the_daemon_its_receiver_and_its_output() {
    let sandbox = Sandbox::new();
    let (code, report) = status(&sandbox, "--json --wait 300ms");
    assert_eq!((code, &report["reason"]["name"]), (69, &"no-daemon".into()));

    let _daemon = sandbox.daemon(&["--sock", &sandbox.path("sock")]);
    let report = wait_for_status(&sandbox, |code, report| {
        code == 75 && report["reason"]["name"] == "no-port"
    });
    assert!(
        report["port"]["problem"]
            .as_str()
            .unwrap()
            .contains(&sandbox.tty())
    );

    let _simulator = sandbox.simulator(&["--offset", "-250087ns"]);
    let report = wait_for_status(&sandbox, |code, _| code == 74);
    assert!(
        report["outputs"][0]["problem"]
            .as_str()
            .unwrap()
            .contains("does not exist")
    );

    let sock = Sock::bind(&sandbox.path("sock"));
    let (code, report) = status(&sandbox, "--json --wait 1m");
    assert_eq!(code, 0);
    assert_eq!(report["last_sample"]["offset_ns"], -250_087);
    assert!(report["last_served"]["unix"].as_i64().unwrap() >= sock.next().second());
    assert_eq!(report["port"]["baud"], 38400);
    assert!(
        report["counters"]["withheld_seconds"]["no-port"]
            .as_u64()
            .unwrap()
            > 0
    );

    let (code, page, _) = gt87(&sandbox, "status --state-dir state --wait 1m");
    assert_eq!(code, 0);
    assert!(
        page.starts_with("Serving time") && page.contains("-250.087 µs"),
        "{page}"
    );
}

fn http(request: &str) -> Option<String> {
    let mut stream = TcpStream::connect(METRICS).ok()?;
    stream.write_all(request.as_bytes()).ok()?;
    let mut response = String::new();
    stream.read_to_string(&mut response).ok().map(|_| response)
}

fn scrape() -> Option<String> {
    let response = http("GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")?;
    Some(response.split_once("\r\n\r\n")?.1.into())
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn promtool_accepts_the_metrics_and_silent_clients_hold_up_nothing() {
    let sandbox = Sandbox::new();
    let _simulator = sandbox.simulator(&["--offset", "1500us"]);
    let sock = Sock::bind(&sandbox.path("sock"));
    let flags = format!(
        "--sock {} --metrics-listen {METRICS} --nmea-listen 10110 --ptp4l absent",
        sock.path
    );
    let daemon = sandbox.daemon(&flags.split(' ').collect::<Vec<_>>());
    sock.next();
    let threads = || {
        fs::read_dir(format!("/proc/{}/task", daemon.pid()))
            .unwrap()
            .count()
    };
    let idle = threads();

    let silent: Vec<_> = (0..50)
        .map(|_| TcpStream::connect(METRICS).unwrap())
        .collect();
    let metrics = scrape().unwrap();
    assert!(
        threads() <= idle + 9,
        "eight clients, and one that is ending"
    );
    assert!(
        metrics.contains("\ngt87_offset_seconds 0.0015\n"),
        "{metrics}"
    );
    sock.discard();
    sock.next();
    drop(silent);
    wait_until("the clients' threads to end", || threads() <= idle);

    sandbox.write("metrics", metrics);
    sandbox.shell(&format!(
        "'{}' check metrics <metrics",
        rig("bin/promtool").display()
    ));
    assert!(
        http("GET / HTTP/1.0\n\n")
            .unwrap()
            .starts_with("HTTP/1.1 404")
    );
    assert!(http("hello\r\n\r\n").unwrap().starts_with("HTTP/1.1 400"));
    assert!(
        http("HEAD /metrics?a=b HTTP/1.1\r\n\r\n")
            .unwrap()
            .ends_with("close\r\n\r\n")
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn promtool_accepts_the_rules_and_they_fire_when_they_should() {
    Sandbox::new().shell(&format!(
        "cd '{}/contrib/prometheus'; promtool='{}'
         \"$promtool\" check config prometheus.yml
         \"$promtool\" test rules gt87.rules.test.yml",
        project().display(),
        rig("bin/promtool").display()
    ));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_monitor_outlives_the_daemon_and_restores_the_terminal() {
    let sandbox = Sandbox::new();
    let size = Winsize {
        ws_row: 24,
        ws_col: 80,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    let pty = openpty(&size, None).unwrap();
    let modes = tcgetattr(&pty.slave).unwrap();
    // In a session of its own, or it would take over the terminal that the tests run in.
    let mut monitor = sandbox
        .command("setsid")
        .arg("--ctty")
        .arg(support::binary())
        .args(["monitor", "--state-dir", "state"])
        .env("TERM", "xterm")
        .stdin(pty.slave.try_clone().unwrap())
        .stdout(pty.slave.try_clone().unwrap())
        .spawn()
        .unwrap();
    let mut keyboard = File::from(pty.master);
    let shown = Arc::new(Mutex::new(Vec::new()));
    let (mut screen, collected) = (keyboard.try_clone().unwrap(), Arc::clone(&shown));
    thread::spawn(move || {
        let mut bytes = [0; 4096];
        while let Ok(length @ 1..) = screen.read(&mut bytes) {
            collected.lock().unwrap().extend(&bytes[..length]);
        }
    });
    let shows = |text: &str| String::from_utf8_lossy(&shown.lock().unwrap()).contains(text);
    let mut see = |text: &str| {
        shown.lock().unwrap().clear();
        // Only changed cells are sent, unless Ctrl-L asks for all.
        wait_until(text, || shows(text) || keyboard.write_all(b"\x0c").is_err());
    };

    let mut daemon = sandbox.daemon(&[]);
    see("no-port");
    daemon.stop();
    see("Waiting for the daemon");
    let _daemon = sandbox.daemon(&[]);
    see("no-port");
    assert_ne!(tcgetattr(&pty.slave).unwrap(), modes);

    keyboard.write_all(b"q").unwrap();
    assert!(wait_for("its end", || monitor.try_wait().unwrap()).success());
    assert_eq!(tcgetattr(&pty.slave).unwrap(), modes);
    wait_until("the cursor and the main screen", || {
        shows("\x1b[?25h") && shows("\x1b[?1049l")
    });
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn config_check_refuses_what_run_would() {
    let sandbox = Sandbox::new();
    for (content, code, said) in [
        (
            "device = '/dev/absent'\npps = 'dcd'\nshm = 1",
            0,
            "a.toml is valid",
        ),
        ("pps = 'dcd'", 78, "no serial port is named"),
        ("device = '/dev/absent'\nshm = 1", 78, "no pulse source"),
        (
            "device = '/dev/absent'\nbuad = 9600",
            78,
            "line 2: unknown key `buad`",
        ),
    ] {
        sandbox.write("a.toml", content);
        for args in ["config check --config a.toml", "config check a.toml"] {
            let (got, out, errors) = gt87(&sandbox, args);
            let text = if code == 0 { out } else { errors };
            assert!(got == code && text.contains(said), "{args}: {got} {text}");
        }
    }
    assert_eq!(gt87(&sandbox, "config check absent.toml").0, 78);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn config_show_reads_back_the_same_and_the_flag_wins() {
    let sandbox = Sandbox::new();
    let file = "device = '/dev/a \"b\"'\npps = 'dcd'\nbaud = 9600\nsock = ['/a', '/b']\n\
                sawtooth = true\nshm-mode = '0660'\nnot-before = 2020-01-01";
    sandbox.write("a.toml", file);
    let (_, first, _) = gt87(
        &sandbox,
        "config show --config a.toml --baud 115200 --pps-offset -5us",
    );
    let settings: toml::Table = first.parse().unwrap();
    assert_eq!(settings["device"].as_str(), Some("/dev/a \"b\""));
    assert_eq!(settings["baud"].as_integer(), Some(115_200));
    assert_eq!(settings["sawtooth"].as_bool(), Some(true));
    assert_eq!(settings["sock"], vec!["/a", "/b"].into());
    assert_eq!(settings["burst-window"].as_str(), Some("300ms"));

    sandbox.write("b.toml", first);
    assert_eq!(gt87(&sandbox, "config check --config b.toml").0, 0);
    let (_, second, _) = gt87(&sandbox, "config show --config b.toml");
    assert_eq!(second.parse::<toml::Table>().unwrap(), settings);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn config_prints_the_lines_in_contrib_and_follows_the_outputs() {
    let sandbox = Sandbox::new();
    let lines = |args: &str| {
        let (code, text, errors) = gt87(&sandbox, &format!("config {args} --device /dev/absent"));
        assert_eq!(code, 0, "{errors}");
        text
    };
    for (daemon, file) in [
        ("chrony", "chrony/gt87.conf"),
        ("ntpsec", "ntpsec/gt87.conf"),
        ("ntpd", "ntp/gt87.conf"),
        ("ntpd-rs", "ntpd-rs/ntp.toml"),
    ] {
        let contrib = fs::read_to_string(project().join("contrib").join(file)).unwrap();
        let directives = |text: &str| -> Vec<String> {
            let is_ours = |line: &&str| {
                !line.is_empty() && !line.starts_with('#') && !line.starts_with("allow")
            };
            text.lines().filter(is_ours).map(String::from).collect()
        };
        assert_eq!(directives(&lines(daemon)), directives(&contrib));
        assert!(lines(daemon).starts_with("# gt87 does not feed this yet"));
    }

    let both = "--sock /run/ntpd-rs/a --sock /run/b";
    assert!(lines(&format!("chrony {both}")).starts_with("refclock SOCK /run/b "));
    assert!(lines(&format!("ntpd-rs {both}")).contains("path = \"/run/ntpd-rs/a\""));
    assert!(lines("chrony --shm 3 --shm-mode 0660").starts_with("refclock SHM 3:perm=0660 "));
    assert!(lines("ntpsec --shm 2").starts_with("refclock shm unit 2 mode 1 "));
    assert!(lines("ntpd --shm 1 --shm-serial 0").contains("server 127.127.28.0 noselect"));
    assert_eq!(
        gt87(&sandbox, "config chrony --device x --sock /run/a:b").0,
        78
    );
}

#[track_caller]
fn metric(name: &str) -> f64 {
    let metrics = scrape().unwrap();
    let mut values = metrics
        .lines()
        .filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    let value = values
        .next()
        .unwrap_or_else(|| panic!("no {name} in {metrics}"));
    value.parse().unwrap()
}

/// The text of `status`, without its line breaks.
fn page(sandbox: &Sandbox) -> String {
    let (_, page, _) = gt87(sandbox, "status --state-dir state");
    page.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_dispute_is_shown_with_its_size_and_its_end_is_logged() {
    let sandbox = Sandbox::new();
    let simulator = sandbox.simulator(&[]);
    let daemon = sandbox.daemon(&["--metrics-listen", METRICS]);
    let report = wait_for_status(&sandbox, |code, _| code == 0);
    assert_eq!(report["dispute"], Value::Null);
    assert_eq!(report["labels_confirmed"], false);
    assert!(report["anchor"]["bound_ns"].as_i64().unwrap() >= 1_500_000);
    assert_eq!(metric("gt87_dispute_open"), 0.0);

    simulator.tell("shift=3600");
    let report = wait_for_status(&sandbox, |_, report| {
        report["reason"]["name"] == "label-jump"
    });
    let dispute = &report["dispute"];
    assert_eq!((dispute["size_ns"].as_f64().unwrap() / 1e9).round(), 3600.0);
    assert_eq!(dispute["outgrown_in_seconds"], Value::Null);
    assert_eq!(dispute["host_limit_ns"], 1_000_000_000);
    assert_eq!(metric("gt87_dispute_open"), 1.0);
    assert_eq!(metric("gt87_dispute_size_seconds").round(), 3600.0);
    let text = page(&sandbox);
    for words in [
        "3600 s (1 h) ahead",
        "Waiting alone does not",
        "systemctl restart gt87",
    ] {
        assert!(text.contains(words), "{words}: {text}");
    }
    daemon.wait_for_line("dispute 1 opens: against elapsed time, the receiver is 3600 s");

    simulator.tell("shift=0");
    daemon.wait_for_line("dispute 1 is over: the receiver agreed with elapsed time again");
    let report = wait_for_status(&sandbox, |code, _| code == 0);
    assert_eq!(report["dispute"], Value::Null);
    assert_eq!(report["last_dispute"]["ending"], "receiver-returned");
    assert_eq!(metric("gt87_disputes_total"), 1.0);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn each_witness_is_shown_with_its_answer_or_its_problem() {
    let sandbox = Sandbox::new();
    let server = Server::of_host_time(&sandbox, 11123);
    let _simulator = sandbox.simulator(&[]);
    let witnesses = ["--witness", &server.address, "--witness", "127.0.0.1:11124"];
    let _daemon = sandbox.daemon(&[&witnesses[..], &["--metrics-listen", METRICS]].concat());
    let report = wait_for_status(&sandbox, |_, report| {
        report["labels_confirmed"] == true && report["witnesses"][1]["problem"].is_string()
    });
    let (heard, silent) = (&report["witnesses"][0], &report["witnesses"][1]);
    assert_eq!(heard["server"], server.address);
    assert_eq!(heard["answer"]["agrees"], true);
    assert_eq!(silent["answer"], Value::Null);
    assert_eq!(metric("gt87_labels_confirmed"), 1.0);
    assert_eq!(
        metric(r#"gt87_witness_agrees{server="127.0.0.1:11123"}"#),
        1.0
    );
    assert_eq!(
        metric(r#"gt87_witness_answering{server="127.0.0.1:11124"}"#),
        0.0
    );
    let text = page(&sandbox);
    for words in [
        "127.0.0.1:11123 agrees",
        "no answer from 127.0.0.1:11124",
        "next, confirmed",
    ] {
        assert!(text.contains(words), "{words}: {text}");
    }
}
