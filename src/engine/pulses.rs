//! From captured edges to the pulses that start seconds.

use super::grid::{Context, Fit, Grid};
use super::stamps::StampClock;
use super::timeline::Phase;
use super::{Edge, Reason, Rules};
use crate::time::{Elapsed, HostTime, Span, Stamp};

/// A burst starts up to 75 ms after the pulse, so it can also follow a narrower pulse's end.
pub const NARROW: Span = Span::from_millis(80);
/// How far the time between two edges may be from the pulse's width.
const WIDTH_SLACK: Span = Span::from_millis(20);
/// While seconds are served, they tell a square wave's start better than one burst does.
const STILL_SERVING: Span = Span::from_secs(4);
/// Midway between the earliest burst and one that is about to pass for the other edge's.
const MIDDLING_DELAY: Span = Span::from_millis(200);
/// How many pulses to wait for the other edge's grid.
const PULSES_TO_WAIT: u8 = 20;

/// What the serial line and the anchor know about the pulse.
#[derive(Clone, Copy)]
pub struct Hints {
    pub width: Span,
    pub burst_began: Option<Elapsed>,
    pub anchor: Option<Phase>,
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
        let other = self.grids[edge.opposite() as usize].last_edge(at);
        let context = Context {
            tolerance: rules.pulse_tolerance,
            expected: hints.anchor,
            ringing: other.is_some_and(|other| (at - other) * 2 < hints.width),
        };
        match self.grids[edge as usize].observe(at, context) {
            Fit::OnGrid => Ok(self.starts_pulse(edge, at, hints)?.then_some(at)),
            Fit::Candidate => Err(Reason::Locking),
            Fit::Stray => {
                self.strays += 1;
                Err(Reason::StrayPulses)
            }
        }
    }

    fn starts_pulse(&mut self, edge: Edge, at: Elapsed, hints: Hints) -> Result<bool, Reason> {
        let (own, other) = (
            &self.grids[edge as usize],
            &self.grids[edge.opposite() as usize],
        );
        if other.last_edge(at).is_none() {
            // All that can be said of a lone edge is whether the burst follows it, unless it is
            // known to be the end of the pulse.
            return Ok(self.leading != Some(edge.opposite()) || other.pulses() == 0);
        }
        let slack = Span::from_nanos(hints.width.nanos() / 2).min(WIDTH_SLACK);
        let spans_pulse =
            |start: Elapsed, end: Elapsed| ((end - start).phase() - hints.width).abs() < slack;
        let distance = |mark: Elapsed, edge_at: Elapsed| (edge_at - mark).round_seconds().1.abs();
        let serving = hints
            .anchor
            .filter(|phase| at - phase.last_served < STILL_SERVING);
        let mark = serving
            .map(|phase| phase.second_began)
            .or(hints.burst_began.map(|began| began - MIDDLING_DELAY));
        let leads = other.last_pulse(at).and_then(|other_at| {
            match (spans_pulse(at, other_at), spans_pulse(other_at, at)) {
                // A square wave reads the same either way round.
                (true, true) => mark.map(|mark| distance(mark, at) < distance(mark, other_at)),
                (false, false) => None,
                (leads, _) => Some(leads),
            }
        });
        let Some(leads) = leads else {
            return match self.leading {
                Some(leading) if own.is_proven() || leading != edge => Ok(leading == edge),
                _ if own.pulses() <= PULSES_TO_WAIT => Err(Reason::Locking),
                // The other edge may be ragged, or moved by a pulse stretcher.
                _ if hints.width >= NARROW => Ok(true),
                _ => Err(Reason::EdgeUnknown),
            };
        };
        self.leading = Some(if leads { edge } else { edge.opposite() });
        Ok(leads)
    }

    /// Time was served from this edge.
    pub fn prove(&mut self, edge: Edge) {
        self.grids[edge as usize].prove();
        self.leading = Some(edge);
    }

    pub fn has_both_edges(&self) -> bool {
        let latest = self.grids.iter().flat_map(Grid::edges).max();
        latest.is_some_and(|now| self.grids.iter().all(|grid| grid.last_edge(now).is_some()))
    }

    /// The latest edges of one kind, strays included.
    pub fn edges(&self, edge: Edge) -> impl Iterator<Item = Elapsed> {
        self.grids[edge as usize].edges()
    }

    /// The source was reopened, and may be another device.
    pub fn reset(&mut self, now: HostTime) {
        *self = Self {
            clock: StampClock::new(now),
            strays: self.strays,
            ..Self::default()
        };
    }
}
