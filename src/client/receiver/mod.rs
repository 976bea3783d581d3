//! Talks to the receiver for the length of one command.

pub mod change;
pub mod confirm;
mod connection;
pub mod guard;
#[cfg(test)]
mod model_tests;
pub mod plan;
pub mod session;
pub mod setting;
pub mod show;
#[cfg(test)]
pub mod tests;
