//! Keeps the trace, in two halves that together stay within the limit. Nothing here blocks.

use super::trace_file::{Opening, TraceFile};
use super::worker::Worker;
use crate::base::log::LoggedProblem;
use crate::config::ReportSettings;
use crate::engine::{Engine, Event};
use crate::time::{Elapsed, HostTime, Span};
use crate::trace::Writer;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Room for the longest lines that one event can add.
const HEADROOM: u64 = 20_000;
const RETRY: Span = Span::from_secs(10);

/// Called instead of warning and trying again.
pub type OnFailure = Arc<dyn Fn() + Send + Sync>;

pub struct Recorder {
    pub writer: Writer,
    path: PathBuf,
    blank_position: bool,
    /// Bytes in the newer half, and the most that it may take.
    written: u64,
    half_limit: u64,
    /// Lines were dropped, so the half cannot be continued.
    has_gap: bool,
    retry_at: Elapsed,
    disk: Arc<Disk>,
    /// Its own, so that a stalled disk under the trace holds up nothing else.
    pub worker: Worker,
}

#[derive(Default)]
struct Disk {
    /// Only the worker locks this.
    file: Mutex<TraceFile>,
    state: Mutex<State>,
    on_failure: Option<OnFailure>,
}

#[derive(Default)]
struct State {
    problem: LoggedProblem,
    /// The file's length at a failure that has not been followed by another attempt.
    failed_at: Option<u64>,
}

impl Recorder {
    pub fn start(
        settings: &ReportSettings,
        engine: &Engine,
        now: HostTime,
        on_failure: Option<OnFailure>,
    ) -> Option<Self> {
        let mut recorder = Self {
            path: settings.record.clone()?,
            writer: Writer::new(settings.blank_position),
            blank_position: settings.blank_position,
            written: 0,
            half_limit: half_limit(settings),
            has_gap: false,
            retry_at: now.elapsed,
            disk: Arc::new(Disk {
                on_failure,
                ..Disk::default()
            }),
            worker: Worker::start("trace"),
        };
        recorder.begin(Opening::NewHalf, engine, now);
        Some(recorder)
    }

    /// Goes on with the same trace unless the settings name another, or another kind.
    pub fn follow(
        kept: &mut Option<Self>,
        settings: &ReportSettings,
        engine: &Engine,
        now: HostTime,
    ) {
        if let Some(ended) = kept.take_if(|it| settings.record.as_ref() != Some(&it.path)) {
            ended.worker.end();
        }
        let Some(recorder) = kept else {
            *kept = Self::start(settings, engine, now, None);
            return;
        };
        (recorder.half_limit, recorder.retry_at) = (half_limit(settings), now.elapsed);
        if recorder.blank_position != settings.blank_position {
            recorder.blank_position = settings.blank_position;
            recorder.writer = Writer::new(settings.blank_position);
            recorder.begin(Opening::NewHalf, engine, now);
        }
    }

    pub fn event(&mut self, now: HostTime, event: Event<'_>, engine: &Engine) {
        self.writer.event(now, event);
        let failed_at = self.disk.state().failed_at;
        if let Some(length) = failed_at {
            self.writer.take();
            if now.elapsed >= self.retry_at {
                self.written = length;
                self.begin(Opening::SameHalf, engine, now);
            }
            return;
        }
        self.hand_over(None);
        if self.written > self.half_limit || self.has_gap {
            self.begin(Opening::NewHalf, engine, now);
        }
    }

    pub fn problem(&self) -> Option<String> {
        let stalled = || {
            format!(
                "writing the trace {} has stalled, so lines are dropped. Check its disk, or name another path",
                self.path.display()
            )
        };
        let problem = self.disk.state().problem.0.clone();
        problem.or_else(|| self.has_gap.then(stalled))
    }

    /// Waits a moment for the last lines, and returns the problem if there is one.
    pub fn finish(self) -> Option<String> {
        self.worker.finish();
        self.problem()
    }

    fn begin(&mut self, opening: Opening, engine: &Engine, now: HostTime) {
        if opening == Opening::NewHalf {
            self.written = 0;
        }
        self.retry_at = now.elapsed + RETRY;
        self.disk.state().failed_at = None;
        self.writer.resume(engine, now);
        self.hand_over(Some((opening, self.path.clone())));
    }

    fn hand_over(&mut self, opening: Option<(Opening, PathBuf)>) {
        let (text, disk) = (self.writer.take(), Arc::clone(&self.disk));
        self.written += text.len() as u64;
        self.has_gap &= opening.is_none();
        self.has_gap |= !self.worker.offer(move || disk.append(opening, &text));
    }
}

fn half_limit(settings: &ReportSettings) -> u64 {
    settings.record_limit / 2 - HEADROOM
}

impl Disk {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn append(&self, opening: Option<(Opening, PathBuf)>, text: &str) {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let is_attempt = opening.is_some();
        let result = file.append(opening, text);
        let mut state = self.state();
        match (result, &self.on_failure) {
            (Ok(()), _) if is_attempt && state.problem.0.is_some() => {
                state.problem.clear();
                tracing::info!("the trace is written again");
            }
            (Ok(()), _) => {}
            (Err(problem), Some(on_failure)) => {
                state.problem.0 = Some(problem);
                on_failure();
            }
            (Err(problem), None) => {
                state.problem.report(problem);
                state.failed_at = Some(file.length);
            }
        }
    }
}
