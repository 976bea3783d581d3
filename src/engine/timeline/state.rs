//! The state of the anchor, the dispute and the witnesses, as plain values for the status.

use super::{Ending, Timeline, WITNESS_WAIT};
use crate::time::{Elapsed, Span};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TimelineState {
    /// `None` until a second has been served.
    pub anchor: Option<AnchorState>,
    pub dispute: Option<DisputeState>,
    /// How and when the latest dispute ended.
    pub last_ending: Option<(Ending, Elapsed)>,
    /// One for each witness that is named; `None` while no answer is held.
    pub witnesses: Vec<Option<WitnessState>>,
    /// The witnesses have agreed with a served second, closely enough to rule out its neighbours.
    pub labels_confirmed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AnchorState {
    pub bound: Span,
    /// Positive for a crystal that runs fast.
    pub crystal_ppm: f64,
    pub uncertainty_ppm: f64,
    /// The rate is still being measured.
    pub measuring: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DisputeState {
    pub since: Elapsed,
    /// How far the receiver was ahead of the anchor when it was last heard.
    pub size: Span,
    /// The receiver's leap count is refused, whatever the size.
    pub about_leap: bool,
    /// When the bound will have grown over the present size; `None` if waiting cannot end it.
    pub outgrown_in: Option<Span>,
    /// How near to the receiver the host's clock must come to end it; `None` if it has no say.
    pub host_limit: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WitnessState {
    pub answered: Elapsed,
    /// The answer's own bound, or, once it has been compared, the one that it was compared with.
    pub bound: Span,
    /// These two are `None` until the receiver has told a time to compare it with.
    pub receiver_ahead: Option<Span>,
    pub agrees: Option<bool>,
}

impl Timeline {
    pub fn timeline_state(&self, now: Elapsed) -> TimelineState {
        let lock = self.lock.as_ref();
        let witnesses = self.witnesses.places().iter().map(|place| {
            place.map(|held| WitnessState {
                answered: held.at,
                bound: held.opinion.map_or(held.answer.bound, |said| said.bound),
                receiver_ahead: held.opinion.map(|said| said.receiver_ahead),
                agrees: held.opinion.map(|said| said.agrees),
            })
        });
        TimelineState {
            anchor: lock.map(|lock| AnchorState {
                bound: lock.anchor.bound_at(now),
                crystal_ppm: lock.anchor.rate().crystal_ppm(),
                uncertainty_ppm: lock.anchor.rate().uncertainty * 1e6,
                measuring: lock.anchor.is_measuring(),
            }),
            dispute: lock.and_then(|lock| {
                let (dispute, anchor) = (lock.dispute?, &lock.anchor);
                let beyond = (dispute.size.abs() - anchor.bound_at(now)).max(Span::ZERO);
                let lasts = dispute.refusal.stands() || dispute.leap_fault.is_some();
                Some(DisputeState {
                    since: dispute.since,
                    size: dispute.size,
                    about_leap: dispute.leap_fault.is_some(),
                    outgrown_in: (!lasts).then(|| beyond.scaled(1.0 / anchor.rate().growth())),
                    host_limit: dispute.host_limit(),
                })
            }),
            last_ending: self.last_ending,
            witnesses: witnesses.collect(),
            labels_confirmed: self.labels_confirmed,
        }
    }

    /// Whether no witness has answered for this long, or none at all in the wait at the start.
    pub fn witnesses_silent(&self, now: Elapsed, longest: Span) -> bool {
        match self.witnesses.last_heard() {
            Some(heard) => now - heard > longest,
            None => {
                !self.witnesses.places().is_empty() && now - self.witnesses_named >= WITNESS_WAIT
            }
        }
    }
}
