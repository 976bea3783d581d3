//! The settings. `settings` declares and merges them; `flags` and `file` are their two sources.

mod cautions;
pub mod choice;
pub mod consumers;
pub mod file;
pub mod flags;
mod home;
mod layout;
mod location;
mod period;
pub mod position;
mod ptp;
mod receiver;
pub mod record;
pub mod reload;
mod server;
mod settings;
pub mod show;
#[cfg(test)]
mod tests;
pub mod values;

pub use crate::device::PulsePath;
pub use file::{DEFAULT_PATH, Sources};
pub use layout::Layout;
pub use location::{Location, SerialLine};
pub use period::PeriodFlags;
pub use ptp::PtpSettings;
pub use receiver::ReceiverSettings;
pub use server::ServerName;
pub use settings::{Given, OutputSettings, ReportSettings, Settings, keys, schema};
