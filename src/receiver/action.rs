//! What goes into the state machines, and what comes out of them.

use super::{OperatorSurvey, StoredPosition};
use crate::esip::Alignment;
use crate::time::Elapsed;

/// The line after one read, which comes at least every 1.5 s while the port is open.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub now: Elapsed,
    pub baud: u32,
    pub bytes: usize,
    /// What has been acknowledged since the receiver last restarted.
    pub alignment: Option<Alignment>,
}

/// Something to do to the port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// A sentence's body.
    Send(String),
    SetBaud(u32),
}

/// What a machine asks of whoever runs it.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Port(Step),
    Inform(String),
    Warn(String),
    StorePosition(StoredPosition),
    StoreOperatorSurvey(OperatorSurvey),
}

impl Action {
    pub(super) fn send(body: String) -> Self {
        Self::Port(Step::Send(body))
    }
}
