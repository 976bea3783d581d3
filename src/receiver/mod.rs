//! Set-up and survey as state machines. No I/O.

mod report;
mod wanted;

pub use report::*;
pub use wanted::{Frequency, Wanted};
