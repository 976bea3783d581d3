//! What is to change, as plain data, and the rules that work it out. Nothing here does I/O.
//!
//! A new step is a key in `Keys`, a block of lines in a file, or a `Call` with its opposite.
//! Showing it, taking it back after a failure and `--undo` then need no further code.

mod block;
mod consumer_lines;
mod data;
mod record;
mod settings_file;
mod show;
#[cfg(test)]
mod tests;
mod text;

pub use block::{block_lines, with_block};
pub use consumer_lines::consumer_lines;
pub use data::{Call, FileChange, Plan, UnitState};
pub use record::Record;
pub use settings_file::with_keys;
pub use text::Contents;
