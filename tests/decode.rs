//! `gt87 decode` as a user runs it: files, pipes, exit codes and a real receiver's capture.

mod support;

use serde_json::Value;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;
use support::binary;

const ZDA: &str = "$GPZDA,014811.000,13,09,2013,+00,00*7B";

fn decode(file: impl AsRef<Path>) -> Command {
    let mut command = Command::new(binary());
    command.arg("decode").arg(file.as_ref());
    command
}

fn decode_bytes(bytes: impl AsRef<[u8]>) -> Output {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    decode(&file).output().unwrap()
}

fn decode_pipe() -> Child {
    let mut command = decode("-");
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command.spawn().unwrap()
}

fn records(output: &Output) -> Vec<Value> {
    let lines = output.stdout.lines();
    lines
        .map(|line| serde_json::from_str(&line.unwrap()).unwrap())
        .collect()
}

#[track_caller]
fn assert_ends(output: &Output, code: i32, words: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(code), "{message}");
    assert!(message.contains(words), "{message}");
}

#[test]
#[ignore = "needs tests/run: the captures in $GT87_CAPTURES"]
fn every_line_of_a_real_gt88_decodes() {
    let Some(captures) = std::env::var_os("GT87_CAPTURES") else {
        eprintln!("GT87_CAPTURES is not set, so no real capture was decoded");
        return;
    };
    let path = Path::new(&captures).join("gt88-hold.nmea");
    let output = decode(&path).output().unwrap();
    assert_ends(&output, 0, "306 sentences, 0 damaged lines");
    let (capture, records) = (fs::read_to_string(path).unwrap(), records(&output));
    assert_eq!(records.len(), 306);
    for (line, record) in capture.lines().zip(&records) {
        let expected = match &line[1..8] {
            "PERDCRJ" | "PERDCRQ" | "PERDAPI" => "UNKNOWN",
            address if address.starts_with('P') => &line[9..13],
            _ => &line[3..6],
        };
        assert_eq!(record["type"], expected, "{line}");
        assert_eq!(record.get("extra"), None, "{line}");
        if expected.starts_with("TPS") {
            assert_eq!(record["model"], "gt-88", "{line}");
        }
    }
    let first = |kind: &str| records.iter().find(|it| it["type"] == kind).unwrap();
    for (kind, member, value) in [
        ("TPS1", "pps_status", r#""other-4""#),
        ("TPS1", "pulse_utc", r#""utc-eu""#),
        ("TPS3", "sigma_m", "49"),
        ("TPS3", "distance_m", "49"),
        ("TPS3", "antenna", r#""ok""#),
        ("TPS3", "spoofing", "false"),
        ("TPS4", "mode", r#""other-7""#),
    ] {
        assert_eq!(first(kind)[member].to_string(), value);
    }
    for (member, bursts) in [("label", 15), ("utc", 16)] {
        let found: Vec<_> = records
            .iter()
            .filter_map(|record| record[member].as_str())
            .collect();
        let seconds = (13..13 + bursts).map(|second| format!("2022-07-31T12:02:{second}"));
        assert_eq!(found, seconds.collect::<Vec<_>>());
    }
}

#[test]
fn a_powershell_capture_with_cut_ends_decodes() {
    let capture = format!("\u{feff}00*7B\r\n{}$GPZ", format!("{ZDA}\r\n").repeat(3000));
    let bytes: Vec<_> = capture.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let output = decode_bytes(bytes);
    assert_ends(&output, 0, "3000 sentences, 2 damaged lines");
    let times: Vec<_> = records(&output)
        .iter()
        .map(|zda| zda["utc"].clone())
        .collect();
    assert_eq!(times, ["2013-09-13T01:48:11"; 3000]);
}

#[test]
fn a_live_sentence_is_not_held_back() {
    let mut child = decode_pipe();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        BufReader::new(output)
            .lines()
            .try_for_each(|line| sender.send(line))
    });
    for _ in 0..2 {
        input.write_all(ZDA.as_bytes()).unwrap();
        let line = lines.recv_timeout(Duration::from_secs(30)).unwrap();
        assert!(line.unwrap().contains("2013-09-13T01:48:11"));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let mut child = decode_pipe();
    drop(child.stdout.take());
    let mut input = child.stdin.take().unwrap();
    while writeln!(input, "{ZDA}").is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn failures_name_their_cause() {
    let folder = tempfile::tempdir().unwrap();
    let missing = decode(folder.path().join("no\x1bsuch")).output().unwrap();
    assert_ends(&missing, 66, r"no\u{1b}such: No such file");
    assert_ends(&decode(&folder).output().unwrap(), 66, "Is a directory");
    assert_ends(&decode_bytes(b"\x1f\x8b\x08\0\x99\x80"), 65, "compressed");
    assert_ends(&decode_bytes(""), 0, "0 sentences");

    let capture = folder.path().join("capture");
    fs::write(&capture, ZDA).unwrap();
    let full = File::options().write(true).open("/dev/full").unwrap();
    assert_ends(
        &decode(capture).stdout(full).output().unwrap(),
        74,
        "No space left",
    );
}

#[test]
fn a_trace_decodes_and_replays_the_same_when_gzipped_or_saved_on_windows() {
    let trace = include_str!("data/v1/pulse.trace");
    let windows = format!("\u{feff}{}", trace.replace('\n', "\r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    // The recording stops within its last sentence.
    let sentences = format!(
        " {} sentences, 0 damaged lines",
        trace.matches('$').count() - 1
    );
    let folder = tempfile::tempdir().unwrap();
    let (plain, packed) = (folder.path().join("trace"), folder.path().join("trace.gz"));
    for bytes in [trace.as_bytes(), windows.as_bytes(), &utf16] {
        fs::write(&plain, bytes).unwrap();
        assert!(
            Command::new("gzip")
                .arg("-kf")
                .arg(&plain)
                .status()
                .unwrap()
                .success()
        );
        for file in [&plain, &packed] {
            assert_ends(&decode(file).output().unwrap(), 0, &sentences);
            let replayed = Command::new(binary())
                .arg("replay")
                .arg(file)
                .output()
                .unwrap();
            assert_eq!(replayed.stdout, include_bytes!("data/v1/pulse.replay"));
        }
    }
}
