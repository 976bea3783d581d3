//! Reference clock driver for the Furuno GT-87 timing receiver.
//!
//! The supported interface is the `gt87` command; the library offers only its entry point.

#[cfg(not(all(
    target_os = "linux",
    any(
        target_pointer_width = "64",
        all(target_arch = "arm", target_endian = "little")
    )
)))]
compile_error!(
    "gt87 supports 64-bit Linux and 32-bit ARM Linux: the kernel's structures differ elsewhere"
);

mod base;
mod cli;
mod client;
mod config;
mod daemon;
mod decode;
mod demo;
mod device;
mod doctor;
mod engine;
mod esip;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod history;
mod output;
mod probe;
mod ptp;
mod receiver;
mod report;
mod selftest;
mod setup;
mod sim;
mod stability;
mod time;
mod trace;
mod ui;
mod web;
mod witness;

pub use cli::main;
