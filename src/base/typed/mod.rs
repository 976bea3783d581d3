//! Values as people type them. No I/O.
//!
//! Case, spaces and the spelling of a unit do not matter. What could mean two things is refused,
//! and every error says what to write instead.

mod date;
mod length;
mod number;
mod span;
#[cfg(test)]
mod tests;
mod word;

pub use date::moment;
pub use length::{LENGTH_UNITS, metres};
pub use number::{Number, Unit, quantity, whole};
pub use span::{nanoseconds, span};
pub use word::{did_you_mean, is_same_word, switch, tidy};
