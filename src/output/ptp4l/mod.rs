//! ptp4l's grandmaster settings.

mod grandmaster;
mod settings;

pub use grandmaster::{ClockState, Grandmaster, PhcCheck, Policy};
pub use settings::{GrandmasterSettings, Profile, TAI_LESS_GPS};
