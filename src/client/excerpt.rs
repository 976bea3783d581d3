//! Asks the daemon for a short trace.

use super::control;
use crate::config::Location;
use crate::trace::EXCERPT;
use std::io::Read;

const LONGEST_ANSWER: u64 = 16 << 20;

/// The error says why there is none.
pub fn fetch(location: &Location) -> Result<String, &'static str> {
    let daemon = control::connect(location, "trace").ok().flatten();
    let daemon = daemon.ok_or("the daemon has stopped")?;
    let mut answer = Vec::new();
    (daemon.set_read_timeout(Some((EXCERPT * 2).as_wait())))
        .and_then(|()| daemon.take(LONGEST_ANSWER).read_to_end(&mut answer))
        .map_err(|_| "the daemon did not answer")?;
    match serde_json::from_slice(&answer) {
        Ok(Some(trace)) => Ok(trace),
        Ok(None) => Err("the daemon is recording one for somebody else. Try again"),
        Err(_) => Err(
            "the daemon gives one only to root and its own user. Try again as root, and restart it if gt87 has been upgraded",
        ),
    }
}
