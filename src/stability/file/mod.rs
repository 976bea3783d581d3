//! Phase or frequency values in a text file, as people save them.

mod fields;
mod layout;
mod read;
mod units;

pub use read::{Choices, read};
pub use units::Unit;
