//! Runs the engine through overlapping faults in simulated time, and judges it by true time.
//!
//! Times here are plain nanoseconds of true time since the start of a run, so that the judging
//! shares no arithmetic with what is judged.

pub mod faults;
mod host;
mod lies;
mod model_faults;
pub mod oracle;
pub mod parallel;
pub mod scenario;
mod schedule;
pub mod servers;
pub mod setup;
mod single;
pub mod tally;
pub mod time_daemon;
mod units;
mod wire;
pub mod world;

pub use single::run;
pub use units::*;
