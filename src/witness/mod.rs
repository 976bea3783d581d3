//! Asking NTP servers which second it is. Their answers may veto the receiver, and never supply time.

mod client;
pub mod packet;
mod problem;
#[cfg(test)]
mod tests;

pub use client::{Client, Reply, Roster};
pub use problem::Problem;
