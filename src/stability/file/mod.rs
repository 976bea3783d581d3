//! Phase or frequency values in a text file, as people save them.

mod fields;
mod layout;
mod read;

pub use read::{Choices, read, unit};
