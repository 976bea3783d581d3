//! What the daemon and a client say to each other while the client uses the receiver through it.
//!
//! Both sides send lines. The daemon's are `$BODY` for each sentence, or a [`Notice`] in JSON, the
//! first of them a greeting; the client's are each a [`Request`] in JSON.

use super::{SetupReport, StoredPosition};
use crate::esip::Alignment;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Greeting {
    pub device: PathBuf,
    /// `None` while the port is not open.
    pub baud: Option<u32>,
    /// The client is root or the daemon's user.
    pub trusted: bool,
    pub read_only: bool,
    /// What the receiver has acknowledged since it last restarted.
    pub alignment: Option<Alignment>,
    pub setup: SetupReport,
    /// The daemon's `model` setting.
    #[serde(default)]
    pub model: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    /// Asks for a fresh greeting.
    Greet,
    /// A command's body.
    Send(String),
    /// The position to put back after a power loss.
    Keep(StoredPosition),
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Notice {
    Greeting(Box<Greeting>),
    Refused(Refusal),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "kebab-case")]
pub enum Refusal {
    #[error("only root and the daemon's own user may change the receiver. Try again as root")]
    Untrusted,
    #[error("the daemon is set to `read-only`, and sends nothing. Stop it, or remove that setting")]
    ReadOnly,
    #[error("the daemon cannot open the receiver's port. See `gt87 status`")]
    NoPort,
    #[error("the daemon has too many commands waiting. Try again")]
    Busy,
    #[error("the daemon did not understand a request. Restart it if gt87 has been upgraded")]
    Malformed,
}

impl Greeting {
    pub fn may_command(&self) -> Result<(), Refusal> {
        match (self.trusted, self.read_only) {
            (false, _) => Err(Refusal::Untrusted),
            (_, true) => Err(Refusal::ReadOnly),
            _ => Ok(()),
        }
    }
}
