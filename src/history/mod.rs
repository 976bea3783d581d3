//! One row for each second: making them, storing them, reading them back and summing them up.

mod collector;
mod days;
mod phase;
mod read;
mod row;
mod store;
mod summary;
#[cfg(test)]
pub mod tests;

pub use collector::Collector;
pub use phase::{Measure, PhaseCollector};
pub use read::{Source, Unwritten, is_history_file};
pub use row::Row;
pub use store::Store;
pub use summary::{Spell, Summary, Tally};

/// Under the state directory.
pub const FOLDER: &str = "history";
