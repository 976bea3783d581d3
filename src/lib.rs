//! Reference clock driver for the Furuno GT-87 timing receiver.
//!
//! The supported interface is the `gt87` command; the library offers only its entry point.

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
compile_error!(
    "gt87 supports 64-bit Linux only: the PPS ioctls and sample layouts differ elsewhere"
);

mod cli;
mod config;
mod daemon;
mod device;
mod doctor;
mod engine;
mod esip;
mod exit;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod logging;
mod monitor;
mod output;
mod receiver;
mod selftest;
mod sim;
mod state;
mod status;
mod text;
mod time;
mod trace;
mod witness;

pub use cli::main;
