//! The daemon's log. Lines pass through a bounded queue, so a stuck reader cannot delay a sample.

use crate::base::text::printable;
use crate::time::Label;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::fmt::{self, Write as _};
use std::io::{self, Write as _};
use std::os::unix::fs::MetadataExt;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::{Layer, Registry};

const QUEUE_LENGTH: usize = 128;
const RECENT_KEPT: usize = 32;
const FLUSH_PATIENCE: Duration = Duration::from_millis(500);

static QUEUE: OnceLock<SyncSender<Request>> = OnceLock::new();
static RECENT: Mutex<VecDeque<Entry>> = Mutex::new(VecDeque::new());

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// By the host's clock, in UTC.
    pub time: String,
    /// `error`, `warn` or `info`.
    pub level: String,
    pub message: String,
}

enum Request {
    Write(Level, Entry),
    Flush(SyncSender<()>),
}

/// Lines up to `shown` go to standard error. Those up to `info` are kept for `recent` regardless.
pub fn start(shown: LevelFilter) {
    let (queue, requests) = mpsc::sync_channel(QUEUE_LENGTH);
    let subscriber = Registry::default()
        .with(shown.max(LevelFilter::INFO))
        .with(Enqueue(queue.clone()));
    if tracing::subscriber::set_global_default(subscriber).is_err() || QUEUE.set(queue).is_err() {
        return;
    }
    let to_journal = stderr_is_the_journal();
    crate::base::process::spawn("log", move || {
        for request in requests {
            match request {
                Request::Write(level, entry) => write(level, entry, level <= shown, to_journal),
                Request::Flush(done) => drop(done),
            }
        }
    });
}

/// Gives queued lines a moment to get out before the process ends.
pub fn flush() {
    let (done, flushed) = mpsc::sync_channel(0);
    if QUEUE
        .get()
        .is_some_and(|queue| queue.try_send(Request::Flush(done)).is_ok())
    {
        let _ = flushed.recv_timeout(FLUSH_PATIENCE);
    }
}

/// The latest lines, oldest first.
pub fn recent() -> Vec<Entry> {
    RECENT
        .lock()
        .map(|recent| recent.iter().cloned().collect())
        .unwrap_or_default()
}

fn write(level: Level, entry: Entry, shown: bool, to_journal: bool) {
    let line = if to_journal {
        // The journal reads a syslog priority from this prefix, and adds its own time.
        let priority = match level {
            Level::ERROR => 3,
            Level::WARN => 4,
            Level::INFO => 6,
            _ => 7,
        };
        format!("<{priority}>{}\n", entry.message)
    } else {
        format!("{} {level:5} {}\n", entry.time, entry.message)
    };
    if let Some(mut recent) = RECENT.lock().ok().filter(|_| level <= Level::INFO) {
        if recent.len() == RECENT_KEPT {
            recent.pop_front();
        }
        recent.push_back(entry);
    }
    if shown {
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

fn stderr_is_the_journal() -> bool {
    let stream =
        std::fs::metadata("/proc/self/fd/2").map(|file| format!("{}:{}", file.dev(), file.ino()));
    stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream))
}

struct Enqueue(SyncSender<Request>);

impl<S: Subscriber> Layer<S> for Enqueue {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut message = Message(String::new());
        event.record(&mut message);
        let level = *event.metadata().level();
        let entry = Entry {
            time: format!(
                "{}Z",
                Label::from_unix(
                    std::time::UNIX_EPOCH
                        .elapsed()
                        .map_or(0, |since| since.as_secs() as i64)
                )
            ),
            level: level.as_str().to_ascii_lowercase(),
            message: printable(&message.0).into_owned(),
        };
        let _ = self.0.try_send(Request::Write(level, entry));
    }
}

struct Message(String);

impl Visit for Message {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let _ = match field.name() {
            "message" => write!(self.0, "{value:?}"),
            name => write!(self.0, " {name}={value:?}"),
        };
    }
}
