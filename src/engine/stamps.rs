//! Carries a kernel stamp, which is in system time, over to elapsed time.

use super::Reason;
use crate::time::{Elapsed, HostTime, Span, Stamp};

/// ntpd-rs dates a sample on arrival, so an old one must not be sent.
const OLDEST: Span = Span::from_millis(500);
/// A stamp converted from another clock can seem to lie a little ahead.
const FURTHEST_AHEAD: Span = Span::from_millis(10);
/// The kernel slews by at most 10% either way, so the rate can change by a fifth.
const LARGEST_RATE_CHANGE: f64 = 0.2;
const LARGEST_ERROR_NS: f64 = 500_000.0;

#[derive(Debug, Default)]
pub struct StampClock {
    previous: Option<HostTime>,
    step_noticed: Option<Elapsed>,
    /// Elapsed time per system time, between the last two readings.
    rate: Option<f64>,
}

impl StampClock {
    pub fn new(now: HostTime) -> Self {
        Self {
            previous: Some(now),
            ..Self::default()
        }
    }

    /// When the edge came, given the clocks as read just after fetching its stamp.
    pub fn place(&mut self, stamp: Stamp, now: HostTime) -> Result<Elapsed, Reason> {
        let previous = self.previous.replace(now).unwrap_or(now);
        if now.stepped_since(previous) {
            self.step_noticed = Some(now.elapsed);
            return Err(Reason::ClockStepped);
        }
        let interval = now.system - previous.system;
        let old_rate = self.rate.unwrap_or(1.0);
        // Two edges fetched together are too close to measure a rate between them.
        if interval > Span::from_millis(1) {
            let measured =
                (now.elapsed - previous.elapsed).nanos() as f64 / interval.nanos() as f64;
            self.rate = Some(measured.clamp(1.0 - LARGEST_RATE_CHANGE, 1.0 + LARGEST_RATE_CHANGE));
        }
        let rate = self.rate.unwrap_or(1.0);

        let age = now.system - stamp;
        if !(-FURTHEST_AHEAD..=OLDEST).contains(&age) {
            return Err(Reason::LatePulse);
        }
        // If the slew changed while the stamp waited, a stray could be placed onto the grid.
        let age = age.nanos() as f64;
        let uncertainty =
            ((rate - old_rate).abs() * interval.nanos() as f64).min(age * LARGEST_RATE_CHANGE);
        if uncertainty > LARGEST_ERROR_NS {
            return Err(Reason::LatePulse);
        }
        let at = now.elapsed - Span::from_nanos((age * rate) as i64);
        // Of two edges fetched together, only the first finds the clock changed.
        match self.step_noticed {
            Some(noticed) if at - noticed <= FURTHEST_AHEAD => Err(Reason::ClockStepped),
            _ => Ok(at),
        }
    }
}
