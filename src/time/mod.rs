//! Time types that say what they are. No I/O.

mod label;

pub use label::Label;
