//! The sentences of a capture or a trace, as JSON.

mod capture;
mod input;
mod json;
mod recording;
mod tally;
#[cfg(test)]
mod tests;

pub use input::decode;
pub use tally::{Stopped, Tally};
