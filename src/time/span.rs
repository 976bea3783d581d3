//! A signed length of time.

use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::time::Duration;

/// Signed nanoseconds. Arithmetic saturates, at 292 years, so outside input cannot overflow it.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct Span(i64);

impl Span {
    pub const ZERO: Self = Self(0);
    pub const SECOND: Self = Self(1_000_000_000);

    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn from_micros(micros: i64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    pub const fn from_millis(millis: i64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    pub const fn from_secs(seconds: i64) -> Self {
        Self(seconds.saturating_mul(Self::SECOND.0))
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    pub fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }

    /// Times a fraction, to the precision of a float.
    pub fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor) as i64)
    }

    /// The nearest whole number of seconds, and the remainder within half a second of zero.
    pub fn round_seconds(self) -> (i64, Self) {
        let seconds = (self + Self::from_millis(500)).0.div_euclid(Self::SECOND.0);
        (seconds, self - Self::from_secs(seconds))
    }

    /// What is left after the whole seconds below: from zero up to a second.
    pub fn phase(self) -> Self {
        Self(self.0.rem_euclid(Self::SECOND.0))
    }

    /// Exact to the nanosecond up to 97 days, and the nearest float beyond.
    pub fn as_secs_f64(self) -> f64 {
        (self.0 / Self::SECOND.0) as f64 + (self.0 % Self::SECOND.0) as f64 / 1e9
    }

    /// A negative span is no wait at all.
    pub fn as_wait(self) -> Duration {
        Duration::from_nanos(self.0.max(0).unsigned_abs())
    }
}

impl Add for Span {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Span {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Neg for Span {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

impl Mul<i64> for Span {
    type Output = Self;
    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

/// Signed seconds with all nine decimals.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { '-' } else { '+' };
        let nanos = self.0.unsigned_abs();
        write!(
            f,
            "{sign}{}.{:09}",
            nanos / 1_000_000_000,
            nanos % 1_000_000_000
        )
    }
}
