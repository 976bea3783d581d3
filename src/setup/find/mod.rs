//! Finds what the host has. Nothing here changes it.

mod board;
mod bursts;
mod consumer;
mod labels;
mod outputs;
mod pulse;
mod receiver;
mod services;
#[cfg(test)]
mod tests;

pub use consumer::{Consumer, consumer};
pub use labels::labels;
pub use outputs::outputs;
pub use pulse::pulse;
pub use receiver::receiver;
pub use services::{Systemd, runs_with, services};
