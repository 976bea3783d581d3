//! Finds the history, and asks a running daemon for the rows that it has yet to write.

use super::control;
use crate::config::Location;
use crate::history::{FOLDER, Source, Unwritten};
use std::io::Read;

const LONGEST_ANSWER: u64 = 1 << 20;

/// The files can be read without the daemon, so its silence is no failure.
pub fn source(location: &Location) -> Source {
    let daemon = control::connect(location, "history").ok().flatten();
    let daemon: Option<Unwritten> = daemon.and_then(|daemon| {
        let mut answer = Vec::new();
        daemon.take(LONGEST_ANSWER).read_to_end(&mut answer).ok()?;
        serde_json::from_slice(&answer).ok()
    });
    let daemons = daemon.as_ref().and_then(|daemon| daemon.folder.clone());
    let folders = location.state_dir_candidates().into_iter();
    let existing = || folders.map(|it| it.join(FOLDER)).find(|it| it.exists());
    let path = (daemons.filter(|_| location.state_dir.is_none()))
        .or_else(existing)
        .unwrap_or_else(|| location.state_dir().join(FOLDER));
    Source { path, daemon }
}
