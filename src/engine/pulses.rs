//! From captured edges to the pulses that start seconds.

use super::grid::{Fit, Grid};
use super::stamps::StampClock;
use super::{Edge, Reason, Rules};
use crate::time::{Elapsed, HostTime, Span, Stamp};

/// A burst starts up to 75 ms after the pulse, so it can also follow a narrower pulse's end.
pub const NARROW: Span = Span::from_millis(80);
/// Near half a second, a pulse and the gap after it are too alike to tell apart.
const WIDEST_TELLING: Span = Span::from_millis(450);

/// What the serial line knows about the pulse.
#[derive(Clone, Copy)]
pub struct Hints {
    pub width: Span,
    pub burst_began: Option<Elapsed>,
}

#[derive(Debug, Default)]
pub struct Pulses {
    clock: StampClock,
    grids: [Grid; 2],
    /// The edge last found to start the pulse while both were captured.
    leading: Option<Edge>,
    pub strays: u64,
}

impl Pulses {
    /// `Ok(None)` for the end of a pulse; an error for an edge that cannot be used.
    pub fn observe(
        &mut self,
        (edge, stamp): (Edge, Stamp),
        now: HostTime,
        hints: Hints,
        rules: &Rules,
    ) -> Result<Option<Elapsed>, Reason> {
        if rules.edge == Some(edge.opposite()) {
            return Ok(None);
        }
        let at = self.clock.place(stamp, now)?;
        match self.grids[edge as usize].observe(at, rules.pulse_tolerance) {
            Fit::OnGrid => Ok(self.starts_pulse(edge, at, hints)?.then_some(at)),
            Fit::Candidate => Err(Reason::Locking),
            Fit::Stray => {
                self.strays += 1;
                Err(Reason::StrayPulses)
            }
        }
    }

    fn starts_pulse(&mut self, edge: Edge, at: Elapsed, hints: Hints) -> Result<bool, Reason> {
        let other = &self.grids[edge.opposite() as usize];
        if let Some(other_at) = other.last_pulse(at) {
            let leads = match hints.burst_began {
                Some(burst) if hints.width > WIDEST_TELLING => {
                    (burst - at).phase() < (burst - other_at).phase()
                }
                _ => {
                    let misfit =
                        |start: Elapsed, end: Elapsed| ((end - start).phase() - hints.width).abs();
                    misfit(at, other_at) < misfit(other_at, at)
                }
            };
            self.leading = Some(if leads { edge } else { edge.opposite() });
            return Ok(leads);
        }
        if !other.has_edges(at) {
            // All that can be said of a lone edge is whether the burst follows it.
            return Ok(true);
        }
        if self.leading == Some(edge.opposite()) {
            Ok(false)
        } else if hints.width < NARROW {
            Err(Reason::Locking)
        } else {
            Ok(true)
        }
    }

    /// Time was served from this edge.
    pub fn prove(&mut self, edge: Edge) {
        self.grids[edge as usize].prove();
    }

    pub fn has_both_edges(&self, now: Elapsed) -> bool {
        self.grids.iter().all(|grid| grid.has_edges(now))
    }

    /// The source was reopened, and may be another device.
    pub fn reset(&mut self) {
        *self = Self {
            strays: self.strays,
            ..Self::default()
        };
    }
}
