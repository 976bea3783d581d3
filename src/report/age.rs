//! How old a value is.

use crate::time::Elapsed;

/// Anything that comes each second is out of date after this long.
const FRESH_SECONDS: f64 = 3.0;

pub fn is_stale(age_seconds: f64) -> bool {
    age_seconds > FRESH_SECONDS
}

#[derive(Clone, Copy)]
pub struct Seen<T> {
    pub value: T,
    pub at: Elapsed,
}

impl<T> Seen<T> {
    pub fn new(value: T, at: Elapsed) -> Self {
        Self { value, at }
    }
}

/// In seconds, to the millisecond.
pub fn age(at: Elapsed, now: Elapsed) -> f64 {
    (now - at).as_wait().as_millis() as f64 / 1000.0
}
