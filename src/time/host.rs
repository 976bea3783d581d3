//! The host's two kinds of time: the system clock that we measure, and elapsed time.

use super::Span;
use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;

/// A point on `CLOCK_MONOTONIC_RAW`, which no time daemon slews or steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Elapsed(pub Span);

/// A point on the POSIX time scale: a reading of `CLOCK_REALTIME`, or what it should have read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp(pub Span);

macro_rules! point_arithmetic {
    ($point:ty) => {
        impl Add<Span> for $point {
            type Output = Self;
            fn add(self, span: Span) -> Self {
                Self(self.0 + span)
            }
        }

        impl Sub<Span> for $point {
            type Output = Self;
            fn sub(self, span: Span) -> Self {
                Self(self.0 - span)
            }
        }

        impl Sub for $point {
            type Output = Span;
            fn sub(self, earlier: Self) -> Span {
                self.0 - earlier.0
            }
        }
    };
}
point_arithmetic!(Elapsed);
point_arithmetic!(Stamp);

impl Stamp {
    pub fn new(seconds: i64, nanos: i64) -> Self {
        Self(Span::from_secs(seconds) + Span::from_nanos(nanos))
    }

    pub fn seconds(self) -> i64 {
        self.0.nanos().div_euclid(Span::SECOND.nanos())
    }

    pub fn subsec_nanos(self) -> u32 {
        self.0.phase().nanos() as u32
    }
}

/// Seconds and nine decimals, as the kernel prints a PPS stamp.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:09}", self.seconds(), self.subsec_nanos())
    }
}

impl FromStr for Stamp {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (seconds, nanos) = text.split_once('.').filter(|(_, nanos)| nanos.len() == 9)?;
            Some(Self::new(
                seconds.parse().ok()?,
                nanos.parse::<u32>().ok()?.into(),
            ))
        };
        parse().ok_or("expected seconds with nine decimals")
    }
}

/// The host's clocks, read together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HostTime {
    pub elapsed: Elapsed,
    pub system: Stamp,
    /// `CLOCK_REALTIME` less `CLOCK_MONOTONIC`. A slew moves both, so only a step changes it.
    pub steps: Span,
}

impl HostTime {
    /// The clocks are read one after another, which leaves this much noise in `steps`.
    const READING_NOISE: Span = Span::from_micros(100);

    pub fn stepped_since(self, earlier: Self) -> bool {
        (self.steps - earlier.steps).abs() > Self::READING_NOISE
    }

    /// The same clocks a moment before.
    pub fn back(self, span: Span) -> Self {
        Self {
            elapsed: self.elapsed - span,
            system: self.system - span,
            ..self
        }
    }
}
