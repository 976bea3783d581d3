//! Carries a plan out, and takes it back.

pub mod files;
mod survey;
mod transaction;

pub use survey::start_survey;
pub use transaction::{Transaction, call};
