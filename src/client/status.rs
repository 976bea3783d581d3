//! Asks a running daemon for its report.

use super::control;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::note;
use crate::base::text::printable;
use crate::config::Location;
use crate::report::Report;
use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::time::{Duration, Instant};

const POLL_INTERVAL: Duration = Duration::from_millis(250);
const LONGEST_ANSWER: u64 = 1 << 20;

/// Asks the daemon for its report. `Ok(None)` if no daemon runs.
pub fn fetch(location: &Location) -> Outcome<Option<Report>> {
    control::connect(location, "status")?.map(read).transpose()
}

/// As `fetch`, for a command that has nothing to say without a daemon.
pub fn require(location: &Location) -> Outcome<Report> {
    fetch(location)?.ok_or_else(|| control::no_daemon(location))
}

/// As `require`, once the report is healthy or the time is up. Says on standard error what it is
/// waiting for, whenever that changes.
pub fn wait(location: &Location, limit: Option<Duration>) -> Outcome<Report> {
    let (began, mut told) = (Instant::now(), String::new());
    loop {
        let answer = require(location);
        let obstacle = match &answer {
            Ok(report) if report.is_healthy() && !report.awaits_reader() => return answer,
            Ok(report) => match &report.reason {
                Some(reason) => format!("{} ({})", reason.meaning, reason.name),
                None if report.goes_unread() => "nothing reads the samples".into(),
                None if report.is_healthy() => "the samples have not been read yet".into(),
                None => "an output fails".into(),
            },
            Err(failure) if failure.code == Code::Unavailable => failure.message.clone(),
            Err(_) => return answer,
        };
        if limit.is_some_and(|limit| began.elapsed() >= limit) {
            return answer;
        }
        if obstacle != told {
            note(&format!("waiting: {}", printable(&obstacle)));
            told = obstacle;
        }
        std::thread::sleep(POLL_INTERVAL);
    }
}

pub fn read(daemon: impl Read) -> Outcome<Report> {
    let mut answer = Vec::new();
    let received = BufReader::new(daemon.take(LONGEST_ANSWER)).read_until(b'\n', &mut answer);
    match received {
        Ok(0) => Err(no_answer(ErrorKind::UnexpectedEof)),
        Err(error) => Err(no_answer(error.kind())),
        Ok(_) => serde_json::from_slice(&answer)
            .ok()
            .filter(|report: &Report| !report.version.is_empty())
            .ok_or_else(|| {
                let message = "what answers on the control socket is not a gt87 daemon. \
                               Check `control` and `state-dir`";
                Failure::new(Code::Protocol, message)
            }),
    }
}

pub(super) fn no_answer(cause: ErrorKind) -> Failure {
    let message = match cause {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => {
            "the daemon does not answer on its control socket. If that lasts, restart it"
        }
        _ => "the daemon hung up: it is stopping, or has too many clients. Try again",
    };
    Failure::new(Code::Unavailable, message)
}
