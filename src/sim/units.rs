//! The simulator's own units of time.

pub const NANOS_PER_SECOND: i64 = 1_000_000_000;
pub const NANOS_PER_MILLI: i64 = 1_000_000;
pub const SECONDS_PER_DAY: i64 = 86_400;
