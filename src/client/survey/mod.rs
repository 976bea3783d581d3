//! The work of `gt87 survey`.

mod format;
mod progress;
mod run;
#[cfg(test)]
mod tests;

pub use format::{json, text};
pub use run::run;
