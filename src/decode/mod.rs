//! A capture of receiver output as JSON.

mod capture;
mod json;
#[cfg(test)]
mod tests;

pub use capture::{Stopped, Tally, decode};
