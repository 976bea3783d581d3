//! The receivers that speak eSIP: how each is recognised, what its fields mean and what it takes.

mod commands;
mod descriptions;
mod identity;
mod status;
#[cfg(test)]
mod tests;

pub use descriptions::Model;
pub use identity::{Basis, Identity};
pub use status::Antenna;
