//! Talks to the daemon, and through it or past it to the receiver.

pub mod control;
pub mod excerpt;
pub mod history;
pub mod receiver;
pub mod reload;
mod status;
pub mod survey;

#[cfg(any(test, fuzzing))]
pub use status::read;
pub use status::{fetch, require, wait};
