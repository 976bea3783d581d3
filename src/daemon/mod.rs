//! The running service. `main_path.rs` is the place to start reading.

mod change_log;
mod claim;
mod clients;
mod control;
pub mod foreground;
mod main_path;
mod metrics;
mod observers;
mod ptp;
mod recorder;
mod relay;
mod relay_clients;
mod reopen;
mod report;
mod setup;
mod start;
mod storage;
mod systemd;
mod witnesses;
mod worker;

pub use start::Daemon;
