//! The health of one output.

use serde::{Deserialize, Serialize};

/// How one output is doing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutputHealth {
    /// The setting that names it: `sock`, `shm`, `shm-serial`, `nmea-listen` or `ptp4l`.
    pub kind: String,
    /// Its path, unit or address.
    pub target: String,
    pub sent: u64,
    pub failed: u64,
    /// What is wrong now, with the remedy.
    pub problem: Option<String>,
}

impl OutputHealth {
    pub fn new(kind: &str, target: impl ToString) -> Self {
        Self {
            kind: kind.into(),
            target: target.to_string(),
            sent: 0,
            failed: 0,
            problem: None,
        }
    }

    /// Counts one attempt to deliver.
    pub fn count(&mut self, result: Result<(), String>) {
        match result {
            Ok(()) => self.sent += 1,
            Err(_) => self.failed += 1,
        }
        self.observe(result);
    }

    /// Logs a change of state, once.
    pub fn observe(&mut self, result: Result<(), String>) {
        let problem = result.err();
        if problem != self.problem {
            match &problem {
                Some(problem) => tracing::warn!("{} {}: {problem}", self.kind, self.target),
                None => tracing::info!("{} {} works now", self.kind, self.target),
            }
            self.problem = problem;
        }
    }
}
