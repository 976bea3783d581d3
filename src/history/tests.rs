use super::row::HEADER;
use super::*;
use crate::engine::{Output, Reason, Sample, Served, Verdict};
use crate::esip::Sentence;
use crate::stability::tests::{assert_is_white_noise, white_noise};
use crate::time::{Elapsed, HostTime, LeapFlag, Span, Stamp, UtcSecond};
use std::fs;
use std::ops::Range;
use std::path::Path;
use tempfile::TempDir;

/// 2027-02-01T00:00:00Z
pub const MIDNIGHT: i64 = 1_801_440_000;
const DAY: i64 = 86_400;
const ALL: Range<i64> = i64::MIN..i64::MAX;

pub fn served(unix: i64) -> Row {
    Row {
        unix,
        offset_ns: Some(-250_087),
        pulse_raw_ns: Some((unix - MIDNIGHT + 9_000_000) * 1_000_000_000 + 123_456_789),
        satellites: Some(11),
        accuracy_ns: Some(12),
        sawtooth_ps: Some(-1_234),
        ..Row::default()
    }
}

pub fn withheld(unix: i64, reason: &'static str) -> Row {
    let reason = Some(reason.into());
    Row {
        unix,
        reason,
        ..Row::default()
    }
}

pub fn store(folder: &TempDir, days: i64) -> Store {
    let (folder, keep) = (folder.path().join(FOLDER), Span::from_secs(days * DAY));
    Store { folder, keep }
}

pub fn read(path: &Path, daemon: Option<Unwritten>, period: Range<i64>) -> (Vec<Row>, Vec<String>) {
    let (source, mut rows) = (
        Source {
            path: path.into(),
            daemon,
        },
        Vec::new(),
    );
    let warnings = source.read(period, |row| rows.push(row.clone())).unwrap();
    (rows, warnings)
}

/// The verdict on the second that begins `second` seconds after midnight, and the host's clocks then.
pub fn verdict(
    second: i64,
    host_behind: i64,
    reason: Option<Reason>,
) -> (Output<'static>, HostTime) {
    let (at, unix) = (Elapsed(Span::from_secs(5000 + second)), MIDNIGHT + second);
    let served = Served {
        second: UtcSecond {
            unix,
            leap_count: 18,
            leap: None,
        },
        holdover: false,
        satellites_lost: false,
        accuracy_ns: None,
    };
    let now = HostTime {
        elapsed: at,
        system: Stamp::new(unix - host_behind, 0),
        steps: Span::from_secs(-host_behind),
    };
    let outcome = reason.map_or(Ok(served), Err);
    (Output::Verdict(Verdict { at, outcome }), now)
}

fn names(store: &Store) -> Vec<String> {
    let entries = store.folder.read_dir().unwrap();
    let mut names: Vec<_> = entries
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn version_1_of_the_format_is_written_and_read_as_documented() {
    let (folder, rows) = (
        TempDir::new().unwrap(),
        [
            served(MIDNIGHT),
            Row {
                clock_break: true,
                ..withheld(MIDNIGHT + 1, "no-fix")
            },
        ],
    );
    let store = store(&folder, 7);
    assert_eq!(store.add(&rows), (2, Ok(())));
    assert_eq!(
        fs::read_to_string(store.folder.join("2027-02-01.csv")).unwrap(),
        "label,offset_ns,reason,pulse_raw_s,satellites,accuracy_ns,sawtooth_ns,clock_break,version\n\
         2027-02-01T00:00:00Z,-250087,,9000000.123456789,11,12,-1.234,0,1\n\
         2027-02-01T00:00:01Z,,no-fix,,,,,1,1\n"
    );
    assert_eq!(read(&store.folder, None, ALL), (rows.into(), vec![]));
}

#[test]
fn eight_days_of_the_longest_rows_are_under_150_megabytes() {
    let longest = Row {
        offset_ns: Some(i64::MIN),
        pulse_raw_ns: Some(i64::MAX),
        satellites: Some(u8::MAX),
        accuracy_ns: Some(u16::MAX),
        sawtooth_ps: Some(i32::MIN),
        ..served(MIDNIGHT)
    };
    assert!((longest.to_string().len() as i64 + 1) * 8 * DAY < 150_000_000);
}

#[test]
fn a_write_that_is_cut_at_any_byte_loses_only_its_unfinished_row() {
    let folder = TempDir::new().unwrap();
    let (store, rows) = (
        store(&folder, 7),
        Vec::from_iter((MIDNIGHT..MIDNIGHT + 3).map(served)),
    );
    store.add(&rows[..2]).1.unwrap();
    let path = store.folder.join("2027-02-01.csv");
    let whole = fs::read(&path).unwrap();
    // A power cut can leave zeros where the data was to be.
    for (cut, zeros) in (0..whole.len()).flat_map(|cut| [(cut, 0), (cut, 5000)]) {
        fs::write(&path, [&whole[..cut], &vec![0; zeros]].concat()).unwrap();
        let finished = whole[..cut]
            .split(|&it| it == b'\n')
            .count()
            .saturating_sub(2);
        let found = read(&store.folder, None, ALL).0;
        assert!(
            found.len() >= finished && rows.starts_with(&found),
            "cut at {cut}"
        );

        store.add(&rows[2..]).1.unwrap();
        assert_eq!(
            read(&store.folder, None, ALL).0,
            [&rows[..finished], &rows[2..]].concat(),
            "cut at {cut}"
        );
        let _ = fs::remove_file(store.folder.join("2027-02-01.2.csv"));
    }
}

#[test]
fn a_file_that_was_saved_again_is_read_and_left_as_it_is() {
    let folder = TempDir::new().unwrap();
    let (store, rows) = (store(&folder, 7), [served(MIDNIGHT), served(MIDNIGHT + 1)]);
    store.prepare().unwrap();
    let (path, text) = (
        store.folder.join("2027-02-01.csv"),
        format!("\u{feff}{HEADER}\r\n{}", rows[0]),
    );
    let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(&path, &utf16).unwrap();
    store.add(&rows[1..]).1.unwrap();
    assert_eq!(fs::read(&path).unwrap(), utf16);
    assert_eq!(
        read(&store.folder, None, ALL),
        (rows.clone().into(), vec![])
    );

    fs::write(
        &path,
        format!("{HEADER},more\n2027-02-01T00:00:00Z,,,,,,,0,more,2\n"),
    )
    .unwrap();
    let (found, warnings) = read(&store.folder, None, ALL);
    assert!(
        found == rows[1..] && warnings[0].contains("version 2"),
        "{warnings:?}"
    );
}

#[test]
fn a_gzipped_day_counts_once_whether_or_not_its_original_is_kept() {
    let folder = TempDir::new().unwrap();
    let store = store(&folder, 7);
    let rows = Vec::from_iter((MIDNIGHT..MIDNIGHT + 4).map(served));
    store.add(&rows[..2]).1.unwrap();
    let plain = store.folder.join("2027-02-01.csv");
    let zipped = fs::File::create(plain.with_extension("csv.gz")).unwrap();
    let mut zipped = flate2::write::GzEncoder::new(zipped, flate2::Compression::fast());
    std::io::copy(&mut fs::File::open(&plain).unwrap(), &mut zipped).unwrap();
    zipped.finish().unwrap();
    assert_eq!(read(&store.folder, None, ALL).0, rows[..2]);

    fs::remove_file(plain).unwrap();
    store.add(&rows[2..]).1.unwrap();
    assert_eq!(read(&store.folder, None, ALL).0, rows);
}

#[test]
fn old_days_are_removed_but_not_on_the_word_of_a_wrong_clock() {
    let folder = TempDir::new().unwrap();
    let store = store(&folder, 2);
    store.prepare().unwrap();
    fs::write(store.folder.join("2020-01-01.notes.csv"), "").unwrap();
    for day in 0..5 {
        store
            .add(&[
                served(MIDNIGHT + day * DAY - 1),
                served(MIDNIGHT + day * DAY),
            ])
            .1
            .unwrap();
    }
    let kept = [
        "2020-01-01.notes.csv",
        "2027-02-03.csv",
        "2027-02-04.csv",
        "2027-02-05.csv",
    ];
    assert_eq!(names(&store), kept);
    store
        .add(&[withheld(MIDNIGHT + 3000 * DAY, "no-fix")])
        .1
        .unwrap();
    assert_eq!(names(&store)[..4], kept);
    for day in 5..20 {
        store
            .add(&[withheld(MIDNIGHT + day * DAY, "no-fix")])
            .1
            .unwrap();
    }
    assert!(names(&store).len() <= 6, "{:?}", names(&store));
}

#[test]
fn the_daemons_rows_are_added_once_and_the_period_is_kept() {
    let folder = TempDir::new().unwrap();
    let (store, rows) = (
        store(&folder, 7),
        Vec::from_iter((MIDNIGHT - 5..MIDNIGHT + 5).map(served)),
    );
    store.add(&rows[..7]).1.unwrap();
    let daemon = Unwritten {
        rows: rows[4..].iter().map(Row::to_string).collect(),
        ..Unwritten::default()
    };
    assert_eq!(read(&store.folder, Some(daemon.clone()), ALL).0, rows);
    assert_eq!(
        read(&store.folder, Some(daemon), MIDNIGHT - 2..MIDNIGHT + 3).0,
        rows[3..8]
    );
}

#[test]
fn a_summary_has_each_spell_and_gap_and_the_percentiles() {
    let mut tally = Tally::default();
    for second in (0..110).chain(200..205) {
        tally.add(&match second {
            100..103 => withheld(MIDNIGHT + second, "no-fix"),
            103.. => withheld(MIDNIGHT + second, "locking"),
            _ => Row {
                offset_ns: Some(100 - second),
                ..served(MIDNIGHT + second)
            },
        });
    }
    let expected = serde_json::json!({
        "first": "2027-02-01T00:00:00Z",
        "last": "2027-02-01T00:03:24Z",
        "recorded_seconds": 115,
        "served_seconds": 100,
        "served_share": 100.0 / 115.0,
        "withheld_seconds": {"locking": 12, "no-fix": 3},
        "spells": [
            {"start": "2027-02-01T00:01:40Z", "seconds": 3, "reason": "no-fix"},
            {"start": "2027-02-01T00:01:43Z", "seconds": 7, "reason": "locking"},
            {"start": "2027-02-01T00:03:20Z", "seconds": 5, "reason": "locking"},
        ],
        "gaps": [{"start": "2027-02-01T00:01:50Z", "seconds": 90}],
        "offset_ns": {"min": 1, "p1": 1, "p5": 5, "p50": 50, "p95": 95, "p99": 99, "max": 100},
        "warnings": [],
    });
    assert_eq!(
        serde_json::to_value(tally.finish(vec![])).unwrap(),
        expected
    );
}

#[test]
fn steps_reboots_and_withheld_spells_add_no_noise_to_either_measure() {
    for measure in [Measure::Clock, Measure::Crystal] {
        let mut phases = PhaseCollector::new(measure);
        for (second, noise) in (0..).zip(white_noise(60_000)) {
            let (noise, boots, up) = ((noise * 1e9) as i64, second / 25_000, second % 25_000);
            phases.add(&match second % 7000 {
                ..40 => Row {
                    clock_break: up == 0,
                    ..withheld(MIDNIGHT + second, "no-fix")
                },
                _ => Row {
                    // Too small a step to be found in the values.
                    offset_ns: Some(boots * 150_000 - noise),
                    pulse_raw_ns: Some(up * 1_000_030_000 + noise),
                    clock_break: up == 0,
                    ..served(MIDNIGHT + second)
                },
            });
        }
        assert_is_white_noise(phases.finish());
    }
}

#[test]
fn a_second_gets_its_own_sample_and_sawtooth_whichever_side_of_the_verdict_they_come() {
    for sample_comes_late in [false, true] {
        let (mut collector, mut rows) = (Collector::new(true), Vec::new());
        for second in 0..3 {
            let (verdict, now) = verdict(second, 0, None);
            let sample = Output::Pulse(Sample {
                system: now.system - Span::from_nanos(second),
                truth: now.system,
                leap: LeapFlag::None,
            });
            let body = format!("PERDCRX,TPS2,1,4,0,200,+000000,0,0,001{second},+{second}.500,1000");
            let tps2 = Output::Sentence {
                body: &body,
                sentence: &Sentence::parse(&body),
            };
            let outputs = match sample_comes_late {
                false => [sample, verdict, tps2],
                true => [verdict, sample, tps2],
            };
            rows.extend(
                outputs
                    .into_iter()
                    .filter_map(|it| collector.output(it, now, || Some(9))),
            );
        }
        assert_eq!(
            Vec::from_iter(rows.iter().map(Row::to_string)),
            [
                "2027-02-01T00:00:00Z,0,,5000.000000000,9,,0.5,1,1",
                "2027-02-01T00:00:01Z,1,,5001.000000000,9,10,1.5,0,1"
            ]
        );
    }
}

#[test]
fn a_withheld_second_is_dated_rightly_on_a_wrong_clock_and_after_its_step() {
    let (mut collector, no_fix) = (Collector::new(true), Some(Reason::NoFix));
    let seconds = [
        (0, 3600, None),
        (1, 3600, no_fix),
        (2, 0, no_fix),
        (3, 0, no_fix),
        (4, 0, None),
    ];
    let rows = seconds.into_iter().filter_map(|(second, behind, reason)| {
        let (output, now) = verdict(second, behind, reason);
        collector.output(output, now, || None)
    });
    let found: Vec<_> = rows
        .map(|row| (row.unix - MIDNIGHT, row.clock_break))
        .collect();
    assert_eq!(found, [(0, true), (1, false), (2, true), (3, false)]);
}
