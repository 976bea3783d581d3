use super::*;
use crate::engine::Reason;
use crate::history::tests::{MIDNIGHT, read, store, verdict};
use std::ops::Range;
use std::sync::mpsc;
use tempfile::TempDir;

fn start(folder: &TempDir) -> History {
    let history = History::start(store(folder, 7), true, verdict(0, 0, None).1.elapsed);
    settle(&history);
    history
}

/// Waits for the worker, however slow the disk is.
fn settle(history: &History) {
    let (done, finished) = mpsc::channel::<()>();
    history.worker.offer(move || drop(done));
    let _ = finished.recv();
}

fn live(history: &mut History, seconds: Range<i64>) {
    for second in seconds {
        let (output, now) = verdict(second, 0, None);
        history.output(output, now, &Latest::default());
    }
}

fn stored(history: &History) -> Vec<i64> {
    settle(history);
    let daemon = history::Unwritten {
        is_on: true,
        ..Default::default()
    };
    let rows = read(&history.store.folder, Some(daemon), 0..i64::MAX).0;
    rows.iter().map(|row| row.unix - MIDNIGHT).collect()
}

#[test]
fn it_writes_once_in_five_minutes_and_at_the_end() {
    let folder = TempDir::new().unwrap();
    let mut history = start(&folder);
    for (seconds, rows) in [
        (0..300, 0),
        (300..301, 300),
        (301..600, 300),
        (600..601, 600),
        (601..610, 600),
    ] {
        live(&mut history, seconds.clone());
        assert_eq!(stored(&history), Vec::from_iter(0..rows));
        assert_eq!(history.unwritten().len() as i64, seconds.end - rows);
    }
    history.write_last_rows();
    assert_eq!(stored(&history), Vec::from_iter(0..610));
}

#[test]
fn a_stalled_disk_costs_rows_after_an_hour_and_says_so() {
    let folder = TempDir::new().unwrap();
    let (mut history, (release, stalled)) = (start(&folder), mpsc::channel::<()>());
    history.worker.offer(move || _ = stalled.recv());
    live(&mut history, 0..320);
    assert!(history.problem().unwrap().contains("has stalled"));
    live(&mut history, 320..3701);
    assert!(
        history
            .problem()
            .unwrap()
            .ends_with("has cost 100 rows so far")
    );

    drop(release);
    settle(&history);
    assert_eq!(history.problem(), None);
    live(&mut history, 3701..3702);
    assert_eq!(stored(&history), Vec::from_iter((0..3600).chain([3700])));
}

#[test]
fn rows_that_cannot_be_written_wait_for_the_next_try() {
    let folder = TempDir::new().unwrap();
    let obstacle = folder.path().join(history::FOLDER);
    std::fs::write(&obstacle, "").unwrap();
    let mut history = start(&folder);
    assert!(
        history
            .problem()
            .unwrap()
            .starts_with("cannot write the history in")
    );
    live(&mut history, 0..600);
    settle(&history);
    std::fs::remove_file(obstacle).unwrap();
    live(&mut history, 600..601);
    assert_eq!(
        (stored(&history), history.problem()),
        (Vec::from_iter(0..600), None)
    );
}

#[test]
fn the_seconds_before_the_first_sample_are_dated_by_it() {
    let folder = TempDir::new().unwrap();
    let mut history = start(&folder);
    for second in 0..5 {
        // The host began in 1970.
        let (output, now) = verdict(second, MIDNIGHT, (second < 3).then_some(Reason::Locking));
        history.output(output, now, &Latest::default());
    }
    history.write_last_rows();
    assert_eq!(stored(&history), [0, 1, 2, 3, 4]);
}
