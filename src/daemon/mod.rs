//! The running service. `main_path.rs` is the place to start reading.

mod change_log;
mod claim;
mod control;
mod excerpt;
pub mod foreground;
mod gpsd;
mod history;
mod leap_table;
mod main_path;
mod metrics;
mod observers;
mod port_guard;
mod ptp;
mod recorder;
mod relay;
mod relay_clients;
mod reload;
mod reopen;
mod report;
mod setup;
mod side_jobs;
mod start;
mod storage;
mod systemd;
mod trace_file;
mod witness_list;
mod witnesses;
mod worker;

pub use start::Daemon;
