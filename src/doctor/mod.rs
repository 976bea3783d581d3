//! `gt87 doctor`: judges the facts that `probe` has gathered, and does no I/O of its own.

pub mod bug_report;
mod diagnose;
pub mod finding;
#[cfg(test)]
mod tests;

pub use diagnose::{LEFTOVER_OFFSET, PACKAGED_SOCKETS, Reading, diagnose, port_obstacles, reading};
pub use finding::Fault;
