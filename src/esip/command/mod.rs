//! The GT-87's commands, and how they are read and written.

mod kinds;
mod limits;
mod read;
mod settings;
#[cfg(test)]
mod tests;
mod write;

pub use kinds::*;
pub use limits::BAUD_RATES;
pub use settings::*;
