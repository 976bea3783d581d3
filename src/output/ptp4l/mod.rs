//! ptp4l's grandmaster settings: what it may claim, and how it is told.

mod client;
pub mod message;
#[cfg(test)]
mod tests;

pub use client::{Ptp4l, Ptp4lError};
