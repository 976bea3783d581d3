//! Holds the history's latest rows, and hands them to a thread of its own. Nothing here blocks.

use super::worker::Worker;
use crate::base::log::LoggedProblem;
use crate::config::Settings;
use crate::engine::Output;
use crate::history::{self, Collector, Row, Store};
use crate::report::Latest;
use crate::report::units::count;
use crate::time::{Elapsed, HostTime, Span};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// These hosts run on SD cards.
const WRITE_EVERY: Span = Span::from_secs(300);
const STALLED_AFTER: Span = Span::from_secs(15);
/// A disk that fails for longer costs rows.
const MOST_UNWRITTEN: usize = 3600;

/// Returns how many of the rows it has stored.
type Job = fn(&Store, &[Row]) -> (usize, Result<(), String>);

pub struct History {
    store: Store,
    collector: Collector,
    has_served: bool,
    /// When the worker was last given something to do.
    last_job: Elapsed,
    state: Arc<Mutex<State>>,
    worker: Worker,
}

/// It is locked only to copy.
#[derive(Default)]
struct State {
    rows: Vec<Row>,
    is_busy: bool,
    /// Since the last write that worked.
    lost_rows: u64,
    /// The next row that is kept does not follow the one before.
    has_hole: bool,
    problem: LoggedProblem,
}

impl History {
    /// Starts, changes or ends it to match the settings.
    pub fn follow(kept: &mut Option<Self>, settings: &Settings, now: Elapsed) {
        match (settings.reporting.history(), kept.as_mut()) {
            (Some(keep), Some(history)) => history.store.keep = keep,
            (Some(keep), None) => {
                let folder = settings.location.state_dir().join(history::FOLDER);
                let (store, has_pulses) = (Store { folder, keep }, settings.pulse.pps.is_some());
                *kept = Some(Self::start(store, has_pulses, now));
            }
            (None, _) => drop(kept.take().map(Self::end)),
        }
    }

    fn start(store: Store, has_pulses: bool, now: Elapsed) -> Self {
        let mut history = Self {
            store,
            collector: Collector::new(has_pulses),
            has_served: false,
            last_job: now,
            state: Arc::default(),
            worker: Worker::start("history"),
        };
        history.begin_job(now, |store, _| (0, store.prepare()));
        history
    }

    pub fn output(&mut self, output: Output<'_>, now: HostTime, latest: &Latest) {
        let satellites = || latest.satellites_in_use(now.elapsed);
        let Some(row) = self.collector.output(output, now, satellites) else {
            return;
        };
        let mut state = lock(&self.state);
        if row.reason.is_none() && !std::mem::replace(&mut self.has_served, true) {
            // A host with no clock of its own has only now learned when those seconds were.
            for (earlier, back) in state.rows.iter_mut().rev().zip(1..) {
                earlier.unix = row.unix - back;
            }
        }
        state.keep(row);
        let (is_busy, waited) = (state.is_busy, now.elapsed - self.last_job);
        if is_busy && waited > STALLED_AFTER {
            let folder = self.store.folder.display();
            (state.problem).report(format!(
                "writing the history in {folder} has stalled. Check its disk"
            ));
        }
        drop(state);
        if !is_busy && waited >= WRITE_EVERY {
            self.begin_job(now.elapsed, Store::add);
        }
    }

    pub fn unwritten(&self) -> Vec<Row> {
        let mut rows = lock(&self.state).rows.clone();
        rows.extend(self.collector.open_row().cloned());
        rows
    }

    pub fn problem(&self) -> Option<String> {
        let state = lock(&self.state);
        let cost = match state.lost_rows {
            0 => "Rows that wait for over an hour are lost".into(),
            lost => format!("That has cost {} so far", count(lost, "row")),
        };
        Some(format!("{}. {cost}", state.problem.0.as_ref()?))
    }

    /// Writes the last rows, and waits a moment for that.
    pub fn finish(mut self) {
        self.write_last_rows();
        self.worker.finish();
        if let unwritten @ 1.. = lock(&self.state).rows.len() {
            tracing::warn!(
                "the history's last {} may be lost",
                count(unwritten as u64, "row")
            );
        }
    }

    fn end(mut self) {
        self.write_last_rows();
        self.worker.end();
    }

    fn write_last_rows(&mut self) {
        if let Some(row) = self.collector.open_row() {
            lock(&self.state).keep(row.clone());
        }
        self.begin_job(self.last_job, Store::add);
    }

    fn begin_job(&mut self, now: Elapsed, job: Job) {
        let (store, state) = (self.store.clone(), Arc::clone(&self.state));
        (self.last_job, lock(&self.state).is_busy) = (now, true);
        self.worker.offer(move || {
            let rows = lock(&state).rows.clone();
            let (stored, result) = job(&store, &rows);
            lock(&state).job_ended(stored, result);
        });
    }
}

impl State {
    fn keep(&mut self, mut row: Row) {
        row.clock_break |= self.has_hole;
        self.has_hole = self.rows.len() >= MOST_UNWRITTEN;
        match self.has_hole {
            true => self.lost_rows += 1,
            false => self.rows.push(row),
        }
    }

    fn job_ended(&mut self, stored: usize, result: Result<(), String>) {
        self.rows.drain(..stored);
        self.is_busy = false;
        if result.is_ok() && self.problem.0.is_some() {
            let lost = count(std::mem::take(&mut self.lost_rows), "row");
            tracing::info!("the history is written again, and has lost {lost}");
        }
        self.problem.set(result.err());
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests;
