//! Reference clock driver for the Furuno GT-87 timing receiver.
//!
//! The supported interface is the `gt87` command; the library offers only its entry point.

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
compile_error!(
    "gt87 supports 64-bit Linux only: the PPS ioctls and sample layouts differ elsewhere"
);

mod cli;
mod esip;
mod exit;
mod sim;
mod text;
mod time;

pub use cli::main;
