//! The daemon on a simulated receiver.

mod consumer;
mod run;
mod simulation;

pub use run::{Display, run};
