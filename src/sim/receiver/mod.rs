//! The simulated receiver itself. No I/O.

mod control;
mod sentences;
mod state;
mod step;
mod timing;

pub use state::{Labels, Options, Receiver};
pub use step::{Pulse, Step, Truth};
