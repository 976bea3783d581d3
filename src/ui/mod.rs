//! What people read in a terminal.

pub mod monitor;
pub mod style;
pub mod summary;
