//! Time types that say what they are. No I/O.

mod host;
mod label;
mod leap;
mod leap_table;
mod rollover;
mod span;
#[cfg(test)]
mod tests;

pub use host::{Elapsed, HostTime, Stamp};
pub use label::Label;
pub use leap::{Leap, LeapFlag, UtcSecond, latest_leap_date, leap_dates_between};
pub use leap_table::LeapTable;
pub use rollover::DateWindow;
pub use span::Span;

pub const SECONDS_PER_DAY: i64 = 86_400;
