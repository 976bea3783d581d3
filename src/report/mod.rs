//! What the daemon knows, as plain data for its clients.

mod age;
mod fields;
mod latest;
pub mod metrics;
pub mod privacy;
mod reload;
mod sky;
#[cfg(test)]
pub mod tests;
mod timeline;
pub mod units;
mod warning;

pub use age::is_stale;
pub use fields::*;
pub use latest::Latest;
pub use reload::{ReloadAnswer, Reloaded};
pub use sky::SkyCollector;
pub use timeline::ending_meaning;
pub use warning::DaemonWarning;
