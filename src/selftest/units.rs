//! Nanoseconds, and the seconds of a day.

pub const SECOND: i64 = 1_000_000_000;
pub const MILLI: i64 = 1_000_000;
pub const MICRO: i64 = 1_000;
pub const DAY: i64 = 86_400;
