//! The trace format: the engine's events as lines of text, described in `docs/traces.md`.

mod blank;
mod print;
mod read;
mod received;
#[cfg(test)]
mod tests;
mod write;

pub use print::print_replay;
pub use read::ReplayError;
#[cfg(any(test, fuzzing))]
pub use read::replay;
pub use received::{Received, is_trace, received};
#[cfg(any(test, fuzzing))]
pub use write::Outcomes;
pub use write::Writer;

const MAGIC: &str = "gt87-trace";
const VERSION: u32 = 1;

/// The length of the trace in a bug report: enough to lock, and then to serve some seconds.
pub const EXCERPT: crate::time::Span = crate::time::Span::from_secs(10);
