//! What people read in a terminal.

pub mod manual;
pub mod monitor;
pub mod status;
pub mod style;
pub mod summary;
