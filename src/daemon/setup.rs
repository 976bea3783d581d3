//! Sets the receiver up. Called with the core's lock held, so nothing here may block.

use super::chores::Chores;
use crate::config::Settings;
use crate::esip::{Alignment, Sentence};
use crate::receiver::SetupReport;
use crate::time::Elapsed;

/// The line after one read, which comes at least every 1.5 s while the port is open.
pub struct Line {
    pub now: Elapsed,
    pub baud: u32,
    pub bytes: usize,
    /// What the engine has seen acknowledged since the receiver last restarted.
    pub alignment: Option<Alignment>,
}

pub enum Step {
    /// A sentence's body.
    Send(String),
    SetBaud(u32),
}

pub struct Setup;

impl Setup {
    pub fn new(_: &Settings, _: Chores) -> Self {
        Self
    }

    pub fn report(&self) -> SetupReport {
        SetupReport::default()
    }

    pub fn port_opened(&mut self, _: Elapsed) {}

    pub fn sentence(&mut self, _: &Sentence, _: Elapsed) {}

    pub fn next_steps(&mut self, _: Line, from_clients: Vec<String>) -> Vec<Step> {
        from_clients.into_iter().map(Step::Send).collect()
    }
}
