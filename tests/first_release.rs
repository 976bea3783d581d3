//! What version 0.1.0 wrote still opens. The files in `tests/data/v1` are never written again.

mod support;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use support::operator::succeeds;
use support::{binary, nanos, project, replay};

const TRACES: [&str; 4] = ["pulse", "no-pulse", "fast-start", "blank-position"];

fn path(name: &str) -> PathBuf {
    project().join("tests/data/v1").join(name)
}

fn trace(name: &str) -> PathBuf {
    path(&format!("{name}.trace"))
}

/// What that version's `replay` printed.
fn replayed(name: &str) -> String {
    fs::read_to_string(path(&format!("{name}.replay"))).unwrap()
}

#[test]
fn every_key_of_its_configuration_keeps_its_value() {
    let config = |command| {
        let mut gt87 = Command::new(binary());
        succeeds(
            gt87.args(["config", command, "--config"])
                .arg(path("gt87.toml")),
        )
    };
    assert!(config("check").contains("is valid"));
    let shown: toml::Table = config("show").parse().unwrap();
    let written = fs::read_to_string(path("gt87.toml")).unwrap();
    let written: toml::Table = written.parse().unwrap();
    assert_eq!(written.len(), 51);
    for (key, value) in &written {
        assert_eq!(shown.get(key), Some(value), "{key}");
    }
}

#[test]
fn its_traces_replay_to_the_same_lines() {
    for name in TRACES {
        assert_eq!(replay::text(&trace(name)), replayed(name), "{name}");
    }
}

#[test]
fn json_gives_the_seconds_and_offsets_of_those_lines() {
    for name in TRACES {
        let mut expected = Vec::<Value>::new();
        for line in replayed(name).lines() {
            match line.split(' ').collect::<Vec<_>>()[..] {
                ["withheld", reason] => expected.push(json!([false, reason, null, null])),
                ["served", utc] => expected.push(json!([true, null, utc, null])),
                ["served", utc, "offset", offset] => {
                    expected.push(json!([true, null, utc, nanos(offset)]))
                }
                ["corrected", "offset", offset] => {
                    expected.last_mut().unwrap()[3] = nanos(offset).into()
                }
                _ => panic!("{line}"),
            }
        }
        let fields = ["served", "reason", "utc", "offset_ns"];
        let found: Vec<_> = replay::objects(&trace(name))
            .iter()
            .map(|second| json!(fields.map(|field| second.get(field).unwrap())))
            .collect();
        assert_eq!(found, expected, "{name}");
    }
}

#[test]
fn a_leap_table_that_was_cut_short_replays_with_a_warning_and_is_not_used() {
    let whole = fs::read_to_string(trace("fast-start")).unwrap();
    let cut = tempfile::NamedTempFile::new().unwrap();
    fs::write(&cut, whole.replace(r"3692217600\x2037\n", "")).unwrap();
    let warns = |second: &Value| {
        let warnings = second["warnings"].as_array().unwrap();
        warnings.contains(&"no-leap-table".into())
    };
    let first_served =
        |seconds: &[Value]| seconds.iter().find_map(|second| second["unix"].as_i64());

    let seconds = replay::objects(&trace("fast-start"));
    assert!(!seconds.iter().any(warns));
    assert_eq!(first_served(&seconds), Some(1_811_808_008));
    let seconds = replay::objects(cut.path());
    assert!(seconds.iter().all(warns));
    // The satellites confirm the count in the burst that names this second.
    assert!(first_served(&seconds) >= Some(1_811_808_011));
}
