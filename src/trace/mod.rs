//! The trace format: the engine's events as lines of text, described in `docs/traces.md`.

mod blank;
mod json;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use json::JsonLines;
#[cfg(any(test, fuzzing))]
pub use read::replay;
pub use read::{ReplayError, Step, replay_steps};
pub use write::{Outcomes, Writer};

const MAGIC: &str = "gt87-trace";
const VERSION: u32 = 1;
