//! What the daemon knows, as plain data for its clients.

mod age;
mod fields;
mod latest;
pub mod metrics;
mod output;
mod sky;
mod standing;
#[cfg(test)]
pub mod tests;
pub mod units;

pub use age::is_stale;
pub use fields::*;
pub use latest::Latest;
pub use output::OutputHealth;
pub use standing::ending_meaning;
