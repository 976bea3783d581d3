//! Asks a running daemon to read its configuration file again, and waits for the result.

use super::control;
use super::status::no_answer;
use crate::base::exit::{Code, Failure, Outcome};
use crate::config::Location;
use crate::report::{ReloadAnswer, Reloaded};
use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::time::Duration;

/// A reload may wait for ptp4l, or for a slow disk.
const PATIENCE: Duration = Duration::from_secs(30);
const LONGEST_ANSWER: u64 = 1 << 20;

pub fn request(location: &Location) -> Outcome<Reloaded> {
    let daemon =
        control::connect(location, "reload")?.ok_or_else(|| control::no_daemon(location))?;
    let mut answer = Vec::new();
    let received = daemon
        .set_read_timeout(Some(PATIENCE))
        .and_then(|()| BufReader::new(daemon.take(LONGEST_ANSWER)).read_until(b'\n', &mut answer));
    match received {
        Ok(0) => return Err(no_answer(ErrorKind::UnexpectedEof)),
        Err(error) => return Err(no_answer(error.kind())),
        Ok(_) => {}
    }
    let (code, message) = match serde_json::from_slice(&answer) {
        Ok(ReloadAnswer::Reloaded(reloaded)) => return Ok(reloaded),
        Ok(ReloadAnswer::Refused(cause)) => return Err(refusal(&cause)),
        Ok(ReloadAnswer::Untrusted) => (
            Code::NoPerm,
            "only root and the daemon's own user may reload it. Try again with sudo",
        ),
        Ok(ReloadAnswer::Error(_)) => (
            Code::Protocol,
            "the daemon that runs is an older version, which cannot reload. Restart it",
        ),
        Err(_) => (
            Code::Protocol,
            "what answers on the control socket is not a gt87 daemon. Check `control` and `state-dir`",
        ),
    };
    Err(Failure::new(code, message))
}

pub fn refusal(cause: &str) -> Failure {
    let message = format!("{cause}\nNothing was reloaded, and the old settings stay.");
    Failure::new(Code::Config, message)
}
