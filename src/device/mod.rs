//! The host's devices: serial port, pulse sources and clocks.

#[cfg(test)]
mod abi_tests;
pub mod clock;
pub mod kernel_pps;
pub mod line_settings;
pub mod memory;
mod node;
pub mod phc;
#[cfg(any(test, target_arch = "arm"))]
mod pps_arm32;
mod pulses;
pub mod selinux;
pub mod serial;
mod simulated_pps;
mod source;
pub mod synchronised;
mod tty;

pub use node::{describe_access, describe_file_access, is_phc, kernel_name};
pub use pulses::{PulsePath, PulseWiring, Pulses};
use source::PulseSource;
