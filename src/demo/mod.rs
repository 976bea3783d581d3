//! The daemon on a simulated receiver.

pub mod stage;
