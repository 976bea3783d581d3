//! The daemon's log. Lines pass through a bounded queue, so a stuck reader cannot delay a sample.

mod limit;

use super::process::spawn;
use super::text::printable;
use crate::time::Label;
use limit::Limit;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::fmt;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant, UNIX_EPOCH};
use tracing::field::Field;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_appender::non_blocking::{NonBlocking, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::{Layer, Registry};

const QUEUE_LENGTH: usize = 128;
const RECENT_KEPT: usize = 32;
const FLUSH_PATIENCE: Duration = Duration::from_millis(500);

static WRITER: Mutex<Option<WorkerGuard>> = Mutex::new(None);
static SHOWN: Mutex<LevelFilter> = Mutex::new(LevelFilter::INFO);
static LIMIT: Mutex<Limit> = Mutex::new(Limit::new());
static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);
static RECENT: Mutex<VecDeque<Entry>> = Mutex::new(VecDeque::new());

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// By the host's clock, in UTC.
    pub time: String,
    /// `error`, `warn` or `info`.
    pub level: String,
    pub message: String,
}

/// Lines up to `shown` go to standard error. Those up to `info` are kept for `recent` regardless.
pub fn start(shown: LevelFilter) {
    let queue = NonBlockingBuilder::default().buffered_lines_limit(QUEUE_LENGTH);
    let (stderr, guard) = queue.thread_name("log").finish(io::stderr());
    let lines = Lines {
        stderr,
        to_journal: stderr_is_the_journal(),
    };
    set_level(shown);
    let subscriber = Registry::default().with(lines);
    if tracing::subscriber::set_global_default(subscriber).is_ok()
        && let Ok(mut writer) = WRITER.lock()
    {
        *writer = Some(guard);
    }
}

pub fn set_level(shown: LevelFilter) {
    *SHOWN.lock().unwrap_or_else(PoisonError::into_inner) = shown;
    tracing::callsite::rebuild_interest_cache();
}

fn shown() -> LevelFilter {
    *SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn limit() -> MutexGuard<'static, Limit> {
    LIMIT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether the limit let everything through that `log` wrote.
pub fn gets_through(log: impl FnOnce()) -> bool {
    let before = limit().refused;
    log();
    limit().refused == before
}

/// Whether the limit would let any line through.
pub fn has_room() -> bool {
    limit().has_room(STARTED.elapsed())
}

/// Gives queued lines a moment to get out before the process ends, even if their reader is stuck.
pub fn flush() {
    let (done, flushed) = mpsc::sync_channel::<()>(0);
    spawn("flush", move || {
        drop((WRITER.lock().map(|mut writer| writer.take()), done))
    });
    let _ = flushed.recv_timeout(FLUSH_PATIENCE);
}

/// The latest lines, oldest first.
pub fn recent() -> Vec<Entry> {
    RECENT
        .lock()
        .map(|recent| recent.iter().cloned().collect())
        .unwrap_or_default()
}

fn stderr_is_the_journal() -> bool {
    let stream =
        std::fs::metadata("/proc/self/fd/2").map(|file| format!("{}:{}", file.dev(), file.ino()));
    stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream))
}

struct Lines {
    stderr: NonBlocking,
    to_journal: bool,
}

impl Lines {
    fn write(&self, time: &str, level: Level, message: &str, left_out: u64) {
        let remark = match left_out {
            0 => String::new(),
            1 => " (1 earlier line was not logged)".into(),
            lines => format!(" ({lines} earlier lines were not logged)"),
        };
        // The journal reads a syslog priority from this prefix, and adds its own time.
        let prefix = match level {
            _ if !self.to_journal => &format!("{time} {level:5} "),
            Level::ERROR => "<3>",
            Level::WARN => "<4>",
            Level::INFO => "<6>",
            _ => "<7>",
        };
        let line = format!("{prefix}{message}{remark}\n");
        let _ = self.stderr.clone().write_all(line.as_bytes());
    }
}

impl<S: Subscriber> Layer<S> for Lines {
    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(shown().max(LevelFilter::INFO))
    }

    fn enabled(&self, line: &Metadata<'_>, _: Context<'_, S>) -> bool {
        *line.level() <= shown().max(LevelFilter::INFO)
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let (level, mut message) = (*event.metadata().level(), String::new());
        event.record(&mut |_: &Field, value: &dyn fmt::Debug| {
            message += &printable(&format!("{value:?}"))
        });
        let unix = UNIX_EPOCH
            .elapsed()
            .map_or(0, |since| since.as_secs().cast_signed());
        let time = format!("{}Z", Label::from_unix(unix));
        let left_out = match level {
            _ if level > shown() => None,
            // Whoever asks for a line each second wants them all.
            _ if shown() >= Level::DEBUG => Some(0),
            _ => limit().admit(&message, STARTED.elapsed()),
        };
        if let Some(left_out) = left_out {
            self.write(&time, level, &message, left_out);
        }
        if let Some(mut recent) = RECENT.lock().ok().filter(|_| level <= Level::INFO) {
            if recent.len() == RECENT_KEPT {
                recent.pop_front();
            }
            let level = level.as_str().to_ascii_lowercase();
            recent.push_back(Entry {
                time,
                level,
                message,
            });
        }
    }
}

/// A problem that is logged when it begins or changes, and shown in the status while it lasts.
#[derive(Default)]
pub struct LoggedProblem(pub Option<String>);

impl LoggedProblem {
    pub fn set(&mut self, problem: Option<String>) {
        if let Some(new) = problem.as_ref().filter(|_| problem != self.0) {
            tracing::warn!("{new}");
        }
        self.0 = problem;
    }

    pub fn report(&mut self, problem: String) {
        self.set(Some(problem));
    }

    pub fn clear(&mut self) {
        self.0 = None;
    }
}
