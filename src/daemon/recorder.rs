//! Writes the trace to disk, in two halves that together stay within the limit.

use super::worker::Worker;
use crate::base::exit::{Code, Failure, Outcome};
use crate::config::ReportSettings;
use crate::engine::{Engine, Event, Rules};
use crate::time::HostTime;
use crate::trace::Writer;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// Room for the longest lines that one event can add.
const HEADROOM: u64 = 20_000;

pub struct Recorder {
    pub writer: Writer,
    /// Bytes in the newer half, and the most that it may take.
    written: u64,
    half_limit: u64,
    /// Lines were dropped, so the half cannot be continued.
    has_gap: bool,
    files: Arc<Mutex<Files>>,
    /// Its own, so that a stalled disk under the trace holds up nothing else.
    pub worker: Worker,
}

impl Recorder {
    pub fn start(settings: &ReportSettings, rules: &Rules, now: HostTime) -> Outcome<Option<Self>> {
        let Some(path) = &settings.record else {
            return Ok(None);
        };
        let file = begin_half(path).map_err(|error| {
            Failure::new(
                Code::CantCreate,
                format!(
                    "cannot write the trace {}: {error}. Name another path",
                    path.display()
                ),
            )
        })?;
        let mut writer = Writer::new(settings.blank_position);
        writer.header(rules, now);
        Ok(Some(Self {
            writer,
            written: 0,
            half_limit: settings.record_limit / 2 - HEADROOM,
            has_gap: false,
            files: Arc::new(Mutex::new(Files {
                path: path.clone(),
                file: Some(file),
            })),
            worker: Worker::start("trace"),
        }))
    }

    pub fn event(&mut self, now: HostTime, event: Event<'_>, engine: &Engine) {
        self.writer.event(now, event);
        self.hand_over(false);
        if self.written > self.half_limit || self.has_gap {
            self.written = 0;
            self.writer.header(&engine.rules_to_resume(), now);
            for event in engine.events_to_resume(now.elapsed) {
                self.writer.event(now, event);
            }
            self.hand_over(true);
        }
    }

    fn hand_over(&mut self, begins_half: bool) {
        let (text, files) = (self.writer.take(), Arc::clone(&self.files));
        self.written += text.len() as u64;
        let write = move || {
            files
                .lock()
                .map_or((), |mut files| files.append(&text, begins_half))
        };
        self.has_gap = (self.has_gap && !begins_half) || !self.worker.offer(write);
    }
}

struct Files {
    path: PathBuf,
    /// `None` from a failed write until the next half.
    file: Option<File>,
}

impl Files {
    fn append(&mut self, text: &str, begins_half: bool) {
        let mut write = || {
            if begins_half {
                self.file = Some(begin_half(&self.path)?);
            }
            self.file
                .as_mut()
                .map_or(Ok(()), |file| file.write_all(text.as_bytes()))
        };
        if let Err(error) = write() {
            tracing::warn!(
                "cannot write the trace {}: {error}. Free some space, or unset `record`",
                self.path.display()
            );
            self.file = None;
        }
    }
}

/// Keeps what is at `path` as the older half.
fn begin_half(path: &Path) -> io::Result<File> {
    if path
        .symlink_metadata()
        .is_ok_and(|file| file.is_file() && file.len() > 0)
    {
        let mut older = path.as_os_str().to_owned();
        older.push(".1");
        fs::rename(path, older)?;
    }
    OpenOptions::new()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(0o640)
        .open(path)
}
