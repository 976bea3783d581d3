//! The last answer of each NTP server, carried forward on elapsed time, and their vote.

use super::rate::Rate;
use super::refusal::{Comparison, Refusal};
use crate::engine::event::Answer;
use crate::time::{Elapsed, Leap, SECONDS_PER_DAY, Span, Stamp};

/// The receiver's time at one pulse.
#[derive(Clone, Copy)]
pub struct ReceiverTime {
    pub at: Elapsed,
    pub utc: Stamp,
    /// How far that is ahead of the anchor.
    pub disputed_by: Option<Span>,
    pub tolerance: Span,
    pub rate: Rate,
    pub steady: bool,
    /// The leap that is believed, and the POSIX seconds at which one may fall or have fallen.
    pub leap: Option<Leap>,
    pub leap_dates: [Option<i64>; 3],
}

/// What one held answer made of the latest question.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opinion {
    pub receiver_ahead: Span,
    pub bound: Span,
    pub agrees: bool,
    pub contradicts_anchor: bool,
}

impl Opinion {
    /// It agrees, and would not with the second before or after.
    pub fn confirms(self) -> bool {
        self.agrees && self.receiver_ahead.abs() + self.bound < Span::SECOND
    }

    pub fn settles(self) -> bool {
        self.agrees && self.contradicts_anchor
    }

    pub fn vetoes(self) -> bool {
        !self.agrees
    }

    pub fn is_one_second_off(self) -> bool {
        self.vetoes() && (self.receiver_ahead.abs() - Span::SECOND).abs() <= self.bound
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Held {
    pub at: Elapsed,
    pub answer: Answer,
    pub opinion: Option<Opinion>,
    refusal: Refusal,
}

impl Held {
    pub fn carried(&self, to: Elapsed, rate: Rate, leap: Option<Leap>) -> Answer {
        let counted = self.answer.utc + rate.true_span(to - self.at);
        let passed = leap.filter(|leap| {
            (self.answer.utc.seconds() + 1..=counted.seconds()).contains(&leap.due())
        });
        Answer {
            utc: counted
                - Span::from_secs(passed.map_or(0, |leap| (leap.after - leap.before).into())),
            bound: self.answer.bound + rate.allowance(to - self.at),
            ..self.answer
        }
    }

    fn consider(&mut self, receiver: ReceiverTime) {
        let rate = receiver.rate;
        let Answer { utc, bound, .. } = self.carried(receiver.at, rate, receiver.leap);
        // Some servers smear a leap over the day around it.
        let days_around = self.answer.utc.seconds().min(utc.seconds()) - SECONDS_PER_DAY
            ..=self.answer.utc.seconds().max(utc.seconds()) + SECONDS_PER_DAY;
        let near_leap = self.answer.leap_pending
            || (receiver.leap_dates.iter().flatten()).any(|leap| days_around.contains(leap));
        let bound = bound + receiver.tolerance + Span::SECOND * i64::from(near_leap);
        let error = receiver.utc - utc;
        let refused = self.refusal.refuses(Comparison {
            at: receiver.at,
            error,
            bound,
            rate,
            steady: receiver.steady,
        });
        self.opinion = Some(Opinion {
            receiver_ahead: error,
            bound,
            agrees: !refused,
            contradicts_anchor: receiver
                .disputed_by
                .is_some_and(|size| (error - size).abs() > bound),
        });
    }
}

/// One place for each server that is named.
#[derive(Debug, Default)]
pub struct Witnesses(Vec<Option<Held>>);

impl Witnesses {
    pub fn new(named: u8) -> Self {
        Self(vec![None; named.into()])
    }

    /// A server that stays in the list keeps its answer, and so its veto.
    pub fn rearrange(&mut self, named: u8, earlier_places: &[Option<u8>]) {
        let held = |place| *self.0.get(usize::from((*earlier_places.get(place)?)?))?;
        self.0 = (0..named.into()).map(held).collect();
    }

    pub fn hold(&mut self, server: u8, answer: Answer, at: Elapsed) {
        if let Some(place) = self.0.get_mut(usize::from(server)) {
            *place = Some(Held {
                at,
                answer,
                opinion: None,
                refusal: Refusal::default(),
            });
        }
    }

    pub fn ask(&mut self, receiver: ReceiverTime) {
        for held in self.0.iter_mut().flatten() {
            held.consider(receiver);
        }
    }

    /// The opinions of the answers that came at or after `since`, or of all.
    pub fn vote(&self, since: Option<Elapsed>) -> Vote<'_> {
        Vote {
            places: &self.0,
            since,
        }
    }

    pub fn forget_before(&mut self, then: Elapsed) {
        for place in &mut self.0 {
            place.take_if(|held| held.at < then);
        }
    }

    pub fn places(&self) -> &[Option<Held>] {
        &self.0
    }

    pub fn last_heard(&self) -> Option<Elapsed> {
        self.0.iter().flatten().map(|held| held.at).max()
    }
}

#[derive(Clone, Copy)]
pub struct Vote<'a> {
    places: &'a [Option<Held>],
    since: Option<Elapsed>,
}

impl Vote<'_> {
    fn opinions(self) -> impl Iterator<Item = Opinion> {
        let held = self.places.iter().flatten();
        held.filter(move |held| Some(held.at) >= self.since)
            .filter_map(|held| held.opinion)
    }

    pub fn is_empty(self) -> bool {
        self.opinions().next().is_none()
    }

    /// Whether more than half hold this opinion. A tie decides nothing.
    pub fn majority(self, holds: impl Fn(Opinion) -> bool) -> bool {
        2 * self.opinions().filter(|&opinion| holds(opinion)).count() > self.opinions().count()
    }
}
