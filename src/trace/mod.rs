//! The trace format: the engine's events as lines of text, described in `docs/traces.md`.

mod blank;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use read::{ReplayError, replay};
pub use write::{Outcomes, Writer};

const MAGIC: &str = "gt87-trace";
const VERSION: u32 = 1;
