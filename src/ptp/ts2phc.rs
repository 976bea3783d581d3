//! Whether ts2phc gives each pulse its own second. No I/O.
//!
//! When ts2phc reads a pulse's stamp, it adds the time since the last RMC to that RMC's time, and
//! rounds. So the result depends on which of the two came later after the pulse.

use crate::time::Span;
use std::ops::RangeInclusive;

/// Puts the estimate of linuxptp 4.4 well before the pulse, whenever a polling driver reports it.
pub const POLLED_CORRECTION: Span = Span::from_millis(-350);
/// A quarter of a second, and one tick of the slowest kernel.
const POLLED_LATENCY: Span = Span::from_millis(260);
const INTERRUPT_LATENCY: Span = Span::from_millis(2);

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// From linuxptp 4.4. Earlier versions round to the nearest second.
    pub rounds_up: bool,
    /// `ts2phc.nmea_delay`, which is added before rounding.
    pub correction: Span,
    pub is_polled: bool,
    /// The pulse's width, if the card stamps both edges and ts2phc must tell them apart.
    pub both_edges: Option<Span>,
}

impl Timing {
    /// For an RMC that comes at any time in `rmc` after its pulse.
    pub fn is_right(self, rmc: RangeInclusive<Span>) -> bool {
        let latency = match self.is_polled {
            true => POLLED_LATENCY,
            false => INTERRUPT_LATENCY,
        };
        let earliest = self.correction - *rmc.end();
        let latest = self.correction + latency - *rmc.start();
        let width = self.both_edges.unwrap_or(Span::SECOND).min(Span::SECOND);
        let room = if self.rounds_up {
            width
        } else {
            width.scaled(0.5)
        };
        let limit = if self.rounds_up { Span::ZERO } else { room };
        -room < earliest && latest < limit
    }
}
