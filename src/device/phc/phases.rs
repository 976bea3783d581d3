//! A PHC does not say which edge it stamped, and some stamp both whatever they were asked for.
//! Edges are told apart by their place in the second. No I/O.

use crate::time::{Span, Stamp};

/// How far an edge may be from a whole number of seconds after the last of its kind.
const TOLERANCE: Span = Span::from_millis(2);
const FORGOTTEN_AFTER: Span = Span::from_millis(2500);
const HALF_SECOND: Span = Span::from_millis(500);
/// Widths are whole milliseconds, so only one of 500 ms is this close to half a second.
const SYMMETRICAL: Span = Span::from_micros(500);

#[derive(Clone, Copy)]
struct Phase {
    latest: Stamp,
    /// Counted up to three.
    sightings: u8,
}

#[derive(Default)]
pub struct Phases([Option<Phase>; 2]);

impl Phases {
    /// Whether this edge seems to start the pulse: it is alone, or comes before the shorter gap.
    /// What matters is that the answer is steady, since the engine checks it against the receiver.
    pub fn leads(&mut self, at: Stamp) -> bool {
        for slot in &mut self.0 {
            slot.take_if(|phase| (at - phase.latest).abs() > FORGOTTEN_AFTER);
        }
        let vacant = self.0.iter().position(Option::is_none);
        let Some(index) = self.matching(at).or(vacant) else {
            return true;
        };
        let sightings = self.0[index].map_or(1, |phase| (phase.sightings + 1).min(3));
        self.0[index] = Some(Phase {
            latest: at,
            sightings,
        });
        // A single stray must not rename a pulse that is well known.
        let other = self.0[1 - index].filter(|other| other.sightings > 1 || sightings < 3);
        match other.map(|other| (other.latest - at).phase()) {
            None => true,
            Some(gap) if (gap - HALF_SECOND).abs() < SYMMETRICAL => index == 0,
            Some(gap) => gap < HALF_SECOND,
        }
    }

    fn matching(&self, at: Stamp) -> Option<usize> {
        let misfit = |index: usize| {
            let (seconds, rest) = (at - self.0[index]?.latest).round_seconds();
            (seconds > 0 && rest.abs() <= TOLERANCE).then_some((rest.abs(), index))
        };
        (0..2).filter_map(misfit).min().map(|(_, index)| index)
    }
}
