//! Detects a restart of the receiver. No sentence announces one, so it is inferred from TPS1.

use super::{TimeStatus, Tps1};
use crate::time::{Elapsed, Span};

/// A silence longer than this can hide a restart.
pub const RESTART_GAP: Span = Span::from_millis(2900);
/// A label that goes back further than any change of leap count or alignment would take it.
const CLOCK_CLEARED_SECONDS: i64 = 60;

/// What one TPS1, compared with the one before, says about a restart.
#[derive(Clone, Copy, Debug)]
pub struct RestartSigns {
    /// The receiver has certainly restarted.
    pub certain: bool,
    /// The earlier time status, if this one is lower.
    pub fell_from: Option<TimeStatus>,
    /// The time since the earlier TPS1, if there was one.
    pub interval: Option<Span>,
}

#[derive(Debug, Default)]
pub struct RestartDetector {
    previous: Option<(TimeStatus, i64, Elapsed)>,
}

impl RestartDetector {
    pub fn observe(&mut self, tps1: &Tps1, now: Elapsed) -> RestartSigns {
        let (status, unix) = (tps1.time_status, tps1.label.unix());
        let previous = self.previous.replace((status, unix, now));
        let fell_from = previous
            .map(|(before, ..)| before)
            .filter(|&before| u8::from(status) < u8::from(before));
        let cleared = previous.is_some_and(|(_, before, _)| unix < before - CLOCK_CLEARED_SECONDS);
        RestartSigns {
            certain: tps1.is_starting() && (fell_from.is_some() || cleared),
            fell_from,
            interval: previous.map(|(.., at)| now - at),
        }
    }
}

impl Tps1 {
    /// Whether the receiver has had no time from satellites since it last started.
    pub fn is_starting(&self) -> bool {
        self.time_status == TimeStatus::Rtc
    }
}
