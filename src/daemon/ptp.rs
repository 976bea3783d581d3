//! The outputs for linuxptp.

use crate::config::Settings;
use crate::engine::Verdict;
use crate::esip::Sentence;
use crate::exit::Outcome;
use crate::output::OutputHealth;

#[derive(Default)]
pub struct Ptp {}

impl Ptp {
    pub fn start(_: &Settings) -> Outcome<Self> {
        Ok(Self::default())
    }

    /// Called with the core's lock held, as are `sentence` and `health`.
    pub fn verdict(&mut self, _: Verdict) {}

    pub fn sentence(&mut self, _body: &str, _: &Sentence) {}

    pub fn health(&self) -> Vec<OutputHealth> {
        Vec::new()
    }

    pub fn stop(self) {}
}
