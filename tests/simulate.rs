//! `gt87 simulate`, as a client of its ptys sees it.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use serialport::{SerialPort, TTYPort};
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(20);

struct Simulator {
    child: Child,
    directory: TempDir,
}

fn simulate(directory: &TempDir, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gt87"));
    command
        .current_dir(directory)
        .arg("simulate")
        .args(arguments.split_whitespace());
    command
}

impl Simulator {
    fn start(arguments: &str) -> Self {
        let directory = TempDir::new().unwrap();
        let mut child = simulate(&directory, arguments)
            .args("--link port --pps-link pps --truth-log truth --command-log commands".split(' '))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut announced = BufReader::new(child.stdout.take().unwrap()).lines();
        let simulator = Self { child, directory };
        assert_eq!(announced.next().unwrap().unwrap(), "device port");
        assert_eq!(announced.next().unwrap().unwrap(), "pps pps");
        simulator
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    fn open(&self, name: &str, baud: u32) -> Client {
        wait_until(|| self.path(name).exists());
        let builder = serialport::new(self.path(name).to_str().unwrap(), baud);
        // An exclusive lock could linger in a child that another test is just starting.
        let port = builder.timeout(PATIENCE).exclusive(false).open_native();
        Client(BufReader::new(port.unwrap()))
    }

    fn event(&mut self, event: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{event}").unwrap();
    }

    fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    fn truths(&self) -> Vec<Value> {
        let log = fs::read_to_string(self.path("truth")).unwrap();
        let whole_lines = log
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'));
        whole_lines
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

struct Client(BufReader<TTYPort>);

impl Client {
    fn line(&mut self, start: &str) -> String {
        let mut line = Vec::new();
        wait_for(|| {
            line.clear();
            self.0.read_until(b'\n', &mut line).unwrap();
            line.starts_with(start.as_bytes())
        });
        String::from_utf8(line).unwrap()
    }

    fn edge(&mut self, name: &str) -> i64 {
        stamp_of(&self.line(name))
    }

    fn send(&mut self, sentence: &str) {
        write!(self.0.get_mut(), "{sentence}\r\n").unwrap();
    }
}

fn stamp_of(line: &str) -> i64 {
    let (_, stamp) = line.trim_end().split_once(' ').unwrap();
    let (seconds, nanos) = stamp.split_once('.').unwrap();
    assert_eq!(nanos.len(), 9, "{line}");
    format!("{seconds}{nanos}").parse().unwrap()
}

/// Repeats a step that blocks by itself.
#[track_caller]
fn wait_for(mut done: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !done() {
        assert!(Instant::now() < deadline, "waited in vain");
    }
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    wait_for(|| {
        std::thread::sleep(Duration::from_millis(20));
        condition()
    });
}

fn offset_ns(truth: &Value) -> i64 {
    truth["unix"].as_i64().unwrap() * 1_000_000_000 - truth["host_ns"].as_i64().unwrap()
}

fn failure(output: Output) -> (i32, String) {
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn a_pulse_is_stamped_to_the_nanosecond_and_the_burst_before_it_names_it() {
    let simulator = Simulator::start("--offset -3.000123456s");
    let (mut port, mut pulses) = (simulator.open("port", 38400), simulator.open("pps", 38400));
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_nanos() as i64;
    let mut expected = 0;
    // On a busy host some bursts may be read too late to tell.
    wait_for(|| {
        let sentence = port.line("$PERDCRW");
        let label = chrono::NaiveDateTime::parse_from_str(&sentence[14..28], "%Y%m%d%H%M%S");
        expected = label.unwrap().and_utc().timestamp() * 1_000_000_000 + 3_000_123_456;
        now() < expected
    });
    assert!(expected - now() < 1_000_000_000);

    let mut stamp = 0;
    wait_for(|| {
        stamp = pulses.edge("assert ");
        stamp >= expected
    });
    assert_eq!(stamp % 1_000_000_000, 123_456);
    assert!(stamp <= now(), "an edge was reported before it happened");
    let truths = simulator.truths();
    assert!(truths.iter().any(|truth| truth["host_ns"] == stamp));
    assert!(
        truths
            .iter()
            .all(|truth| offset_ns(truth) == -3_000_123_456)
    );
}

#[test]
fn an_inverted_pulse_asserts_at_its_end() {
    let simulator = Simulator::start("--invert --edges both");
    let mut pulses = simulator.open("pps", 38400);
    assert_eq!(pulses.edge("clear ") % 1_000_000_000, 0);
    assert_eq!(pulses.edge("assert ") % 1_000_000_000, 200_000_000);
}

#[test]
fn a_leap_reaches_the_truth_log_and_pulses_reach_a_file_with_nobody_on_the_port() {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("edges"), "").unwrap();
    let arguments = "--start 2026-12-31T23:59:50Z --leap 2026-12-31 --seconds 12 \
                     --offset 250us --pps-out edges --truth-log truth";
    let output = simulate(&directory, arguments).output().unwrap();
    assert!(output.status.success());

    let read = |name| fs::read_to_string(directory.path().join(name)).unwrap();
    let (truths, edges) = (read("truth"), read("edges"));
    assert_eq!(truths.lines().count(), edges.lines().count());
    let mut offsets = Vec::new();
    for (truth, edge) in truths.lines().zip(edges.lines()) {
        let truth: Value = serde_json::from_str(truth).unwrap();
        assert_eq!(truth["host_ns"], stamp_of(edge));
        let old_year = truth["unix"].as_i64().unwrap() < 1_798_761_600;
        assert_eq!(truth["leap"], i64::from(old_year));
        offsets.push(offset_ns(&truth));
    }
    offsets.dedup();
    assert_eq!(offsets[0].rem_euclid(1_000_000_000), 250_000);
    assert_eq!(offsets, [offsets[0], offsets[0] - 1_000_000_000]);
}

#[test]
fn a_free_running_receiver_stamps_on_the_host_clock() {
    let simulator = Simulator::start("--free-running --offset 5s");
    let stamp = simulator.open("pps", 38400).edge("assert ");
    let truths = simulator.truths();
    let truth = truths.iter().find(|truth| truth["host_ns"] == stamp);
    // The host's clock may be slewing.
    assert!((offset_ns(truth.unwrap()) - 5_000_000_000).abs() < 100_000_000);
}

#[test]
fn the_wrong_speed_gives_garbage_and_a_deaf_receiver() {
    let simulator = Simulator::start("");
    let mut port = simulator.open("port", 9600);
    port.send("$PERDSYS,GPIO*67");
    let mut garbage = [0; 500];
    port.0.read_exact(&mut garbage).unwrap();
    assert!(!garbage[100..].contains(&b'$'));

    port.0.get_mut().set_baud_rate(38400).unwrap();
    port.send("$PERDSYS,VERSION*2C");
    assert!(
        port.line("$PERDACK")
            .starts_with("$PERDACK,PERDSYS,1,VERSION*")
    );
    let heard = fs::read_to_string(simulator.path("commands")).unwrap();
    assert_eq!(heard, "$PERDSYS,VERSION*2C\n");
}

#[test]
fn a_client_that_comes_back_gets_no_backlog() {
    let simulator = Simulator::start("--start 2027-06-01T00:00:00Z");
    let idle_client = simulator.open("port", 38400);
    wait_until(|| simulator.truths().len() >= 2);
    drop(idle_client);
    let seconds = simulator.truths().len() + 2;
    wait_until(|| simulator.truths().len() >= seconds);

    let sentence = simulator.open("port", 38400).line("$PERDCRW");
    let label: usize = sentence[26..28].parse().unwrap();
    assert!(label >= seconds, "{sentence}");
}

#[test]
fn unplugged_ptys_return_behind_the_same_links() {
    let mut simulator = Simulator::start("");
    let mut port = simulator.open("port", 38400);
    port.line("$PERDCRZ");
    simulator.event("unplug\nunplug-pps");
    let error = port.0.read_to_end(&mut Vec::new()).unwrap_err();
    assert_ne!(error.kind(), std::io::ErrorKind::TimedOut);
    assert!(!simulator.path("port").is_symlink());
    wait_until(|| !simulator.path("pps").is_symlink());

    simulator.event("no-such-event\r\nreplug\r\nreplug-pps");
    simulator.open("port", 38400).line("$PERDCRW");
    simulator.open("pps", 38400).edge("assert ");
}

#[test]
fn after_a_stall_it_resumes_in_the_present() {
    let simulator = Simulator::start("--offset 7s");
    wait_until(|| !simulator.truths().is_empty());
    simulator.signal(Signal::SIGSTOP);
    std::thread::sleep(Duration::from_millis(3500));
    let before = simulator.truths().len();
    simulator.signal(Signal::SIGCONT);
    wait_until(|| simulator.truths().len() > before + 1);

    let truths = simulator.truths();
    let unix = |index: usize| truths[index]["unix"].as_i64().unwrap();
    assert!(unix(before + 1) - unix(before - 1) > 3);
    assert!(truths.iter().all(|truth| offset_ns(truth) == 7_000_000_000));
}

#[test]
fn a_signal_ends_it_cleanly_and_the_end_of_input_does_not() {
    for signal in [Signal::SIGTERM, Signal::SIGINT] {
        let mut simulator = Simulator::start("");
        drop(simulator.child.stdin.take());
        simulator.open("pps", 38400).edge("assert ");
        simulator.signal(signal);
        assert!(simulator.child.wait().unwrap().success());
        assert!(!simulator.path("port").is_symlink() && !simulator.path("pps").is_symlink());
    }
}

#[test]
fn a_link_replaces_a_stale_link_but_never_a_file() {
    let directory = TempDir::new().unwrap();
    let path = |name| directory.path().join(name);
    fs::write(path("precious"), "data").unwrap();
    std::os::unix::fs::symlink("precious", path("stale")).unwrap();
    let status = simulate(&directory, "--link stale --seconds 0")
        .output()
        .unwrap()
        .status;
    assert!(status.success());

    let arguments = "--link precious --pps-link pps --seconds 0";
    let (code, message) = failure(simulate(&directory, arguments).output().unwrap());
    assert_eq!(code, 73);
    assert!(
        message.contains("precious: it exists and is not a symbolic link"),
        "{message}"
    );
    assert_eq!(fs::read_to_string(path("precious")).unwrap(), "data");
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
}

#[test]
fn bad_arguments_are_explained() {
    let directory = TempDir::new().unwrap();
    for (arguments, hint) in [
        ("--offset 250", "such as -250us"),
        ("--baud 1200", "38400"),
        ("--at antenna-loss", "such as 5:antenna-loss"),
        ("--at 5:restart=soft", "restart=hot|warm|cold|factory"),
        ("--start 2100-01-01T00:00:00Z", "1970 to 2099"),
        ("--leap 2016-12-31", "simulated time has not left"),
        ("--at 0:command=PERDAPI,TIMEALIGN,0", "refuses"),
        ("--link a --pps-link a", "the same path"),
    ] {
        let arguments = format!("{arguments} --seconds 0");
        let (code, message) = failure(simulate(&directory, &arguments).output().unwrap());
        assert!(
            code == 64 && message.contains(hint),
            "{arguments}: {code} {message}"
        );
    }
}
