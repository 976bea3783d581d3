//! What the daemon knows, as its clients see it.

use crate::engine::{Sample, Verdict};
use crate::esip::Sentence;
use crate::time::Elapsed;

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Report {}

pub struct View;

impl View {
    pub fn new(_: Elapsed) -> Self {
        Self
    }

    pub fn pulse(&mut self, _: Sample, _: Elapsed) {}

    pub fn verdict(&mut self, _: Verdict) {}

    pub fn sentence(&mut self, _: &Sentence, _: Elapsed) {}
}
