//! This process's own signals, threads, output and scratch space.

use super::disk;
use super::exit::{Code, Failure, Outcome};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use std::io::{ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// The signals that end a command cleanly. Make this before starting what needs the clean end.
pub struct StopSignals(Signals);

impl StopSignals {
    pub fn catch() -> Outcome<Self> {
        let signals = Signals::new([SIGTERM, SIGINT, SIGHUP]);
        signals
            .map(Self)
            .map_err(|error| Failure::new(Code::OsErr, format!("cannot catch signals: {error}")))
    }

    pub fn came(&mut self) -> bool {
        self.0.pending().next().is_some()
    }

    /// Calling the result ends the wait as a signal does.
    pub fn stopper(&self) -> impl Fn() + Send + Sync + use<> {
        let handle = self.0.handle();
        move || handle.close()
    }

    /// Waits for a signal, or for the time limit if there is one.
    pub fn wait(mut self, limit: Option<Duration>) {
        if let Some(limit) = limit {
            let stop = self.stopper();
            spawn("timer", move || {
                std::thread::sleep(limit);
                stop();
            });
        }
        self.0.forever().next();
    }
}

/// Starts a thread that the daemon cannot do without.
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> std::thread::JoinHandle<()> {
    std::thread::Builder::new()
        .name(name.into())
        .spawn(work)
        .expect("the system has no room for a thread")
}

/// Starts a thread for a job that time service can do without.
pub fn spawn_side_job(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> Option<std::thread::JoinHandle<()>> {
    let started = std::thread::Builder::new().name(name.into()).spawn(work);
    let complain = |error: &std::io::Error| {
        tracing::warn!(
            "cannot start the thread for `{name}`: {error}. Raise the limit on tasks, and restart gt87"
        )
    };
    started.inspect_err(complain).ok()
}

/// Makes a write past `ulimit -f` fail, instead of ending the process.
pub fn survive_file_size_limit() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::new(AtomicBool::new(false)));
}

/// Writes results to standard output.
pub fn print(text: &str) -> Outcome {
    std::io::stdout()
        .write_all(text.as_bytes())
        .or_else(unprinted)
}

pub fn print_json(value: &impl serde::Serialize) -> Outcome {
    let text = serde_json::to_string(value)
        .map_err(|error| Failure::new(Code::Software, format!("cannot write JSON: {error}")))?;
    print(&(text + "\n"))
}

/// What a failed write to standard output comes to. A reader that has gone away is no error.
pub fn unprinted(error: std::io::Error) -> Outcome {
    if error.kind() == ErrorKind::BrokenPipe {
        return Ok(());
    }
    let cause = disk::explain(&error, "Check where it is redirected to");
    let message = format!("cannot write to standard output: {cause}");
    Err(Failure::new(Code::IoErr, message))
}

/// A private directory that is removed when dropped.
pub fn scratch_dir() -> Outcome<tempfile::TempDir> {
    let made = tempfile::Builder::new().prefix("gt87-").tempdir();
    made.map_err(|error| {
        let remedy = "Set TMPDIR to a writable one";
        let message = format!(
            "cannot make a temporary directory: {}",
            disk::explain(&error, remedy)
        );
        Failure::new(Code::CantCreate, message)
    })
}

/// A line of progress on standard error.
pub fn note(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub fn warn(text: &str) {
    note(&format!("gt87: warning: {}", super::text::printable(text)));
}
