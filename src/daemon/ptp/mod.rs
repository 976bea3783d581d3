//! The outputs for linuxptp.

mod report;

pub use report::*;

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

    /// Called with the core's lock held, as are `sentence`, `health` and `report`.
    pub fn verdict(&mut self, _: Verdict) {}

    pub fn sentence(&mut self, _body: &str, _: &Sentence) {}

    pub fn health(&self) -> Vec<OutputHealth> {
        Vec::new()
    }

    pub fn report(&self) -> PtpReport {
        PtpReport::default()
    }

    pub fn stop(self) {}
}
