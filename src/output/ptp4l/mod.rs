//! ptp4l's grandmaster settings: what it may claim, and how it is told.

mod client;
mod diagnose;
pub mod leap_file;
mod link;
pub mod message;
mod phc_watch;
#[cfg(test)]
mod tests;

pub use client::{Ptp4l, Ptp4lError};
pub use diagnose::diagnose;
pub use link::Ptp4lLink;
pub use phc_watch::PhcWatch;
