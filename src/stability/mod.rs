//! The Allan deviation and its relatives, as NIST SP 1065 defines them.

mod analysis;
mod deviations;
pub mod file;
mod series;
mod steps;
#[cfg(test)]
pub mod tests;

pub use analysis::Analysis;
pub use deviations::Point;
pub use series::{Kind, Series};
