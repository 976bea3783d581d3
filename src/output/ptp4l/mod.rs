//! ptp4l's grandmaster settings: what it may claim, and how it is told.

mod client;
mod grandmaster;
pub mod message;
mod phc_check;
mod settings;
#[cfg(test)]
mod tests;

pub use client::{Ptp4l, Ptp4lError};
pub use grandmaster::{ClockState, Grandmaster, Policy};
pub use phc_check::{PhcCheck, PhcJudge};
pub use settings::{GrandmasterSettings, Profile, TAI_LESS_GPS};
