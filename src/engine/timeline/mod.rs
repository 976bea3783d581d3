//! Holds each claim against elapsed time and against other clocks.
//!
//! The anchor says what the time must be, within a bound. A claim outside it opens a dispute,
//! which ends when the receiver comes back, or when another clock or the operator takes its side.

mod anchor;
mod dispute;
mod leaps;
mod rate;
mod refusal;
mod state;
mod steps;
mod witnesses;

pub use state::TimelineState;

use super::claim::{Claim, Support};
use super::event::Answer;
use super::rules::RELEASE_LEAP_COUNT;
use super::{Labels, Reason, Rules};
use crate::time::{Elapsed, Span, Stamp, UtcSecond, latest_leap_date};
use anchor::Anchor;
use dispute::Dispute;
use leaps::Leaps;
use rate::Rate;
use refusal::Comparison;
use steps::StepDetector;
use witnesses::{Opinion, ReceiverTime, Vote, Witnesses};

/// How long a new anchor waits for a witness that has not answered.
const WITNESS_WAIT: Span = Span::from_secs(10);
/// A host this close to a whole second off did not get there by drifting.
const NEAR_A_WHOLE_SECOND: Span = Span::from_millis(50);
/// Far more than a leap second, and less than a false date.
const HOST_KEEPS_UP: Span = Span::from_secs(60);

/// The start of a second, and what the receiver says of it.
#[derive(Clone, Copy)]
pub struct Observation {
    pub at: Elapsed,
    /// The host's clock at that moment.
    pub system: Stamp,
    pub claim: Claim,
    pub support: Support,
    pub holdover: bool,
}

impl Observation {
    /// Seconds from the one that the claim names to this one.
    fn lag(rules: &Rules) -> i64 {
        i64::from(rules.labels == Labels::Previous)
    }

    fn gps(self, leap_count: i8, rules: &Rules) -> i64 {
        self.claim.unix + i64::from(leap_count) + Self::lag(rules)
    }

    fn utc(self, rules: &Rules) -> Stamp {
        let calibration = rules.pulse_offset * i64::from(rules.has_pulses);
        Stamp::new(self.claim.unix + Self::lag(rules), 0) + calibration
    }

    fn host_error(self, rules: &Rules) -> Span {
        (self.system - self.utc(rules)).abs()
    }
}

/// How a dispute ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    ReceiverReturned,
    /// The receiver is inside the bound only because that has grown.
    BoundGrew,
    Witness,
    HostClock,
    AcceptJumpAfter,
}

/// What is believed since the latest lock.
#[derive(Debug)]
struct Lock {
    anchor: Anchor,
    leaps: Leaps,
    steps: StepDetector,
    /// How far the latest second served was ahead of the anchor, in holdover too.
    last_error: Span,
    /// The host's clock was near that second. If not, it took no part in a leap announced then.
    host_kept_up: bool,
    dispute: Option<Dispute>,
}

#[derive(Debug, Default)]
pub struct Timeline {
    lock: Option<Lock>,
    witnesses: Witnesses,
    /// The start, or the latest reload that named a new witness.
    witnesses_named: Elapsed,
    pub host_synchronised: bool,
    /// The receiver steadily tells a time that is refused, so fresh answers would help.
    pub wants_witnesses: bool,
    labels_confirmed: bool,
    last_ending: Option<(Ending, Elapsed)>,
    pub outgrown_at: Option<Elapsed>,
    pub stepped_at: Option<Elapsed>,
    pub accepted_a_jump: bool,
    pub disputes: u64,
    pub pulse_steps: u64,
}

impl Timeline {
    pub fn new(rules: &Rules, now: Elapsed) -> Self {
        Self {
            witnesses: Witnesses::new(rules.witnesses),
            witnesses_named: now,
            ..Self::default()
        }
    }

    pub fn reload(&mut self, rules: &Rules, earlier_places: &[Option<u8>], now: Elapsed) {
        if let Some(lock) = &mut self.lock {
            lock.anchor.reload(rules);
        }
        self.witnesses.rearrange(rules.witnesses, earlier_places);
        if earlier_places.contains(&None) {
            self.witnesses_named = now;
        }
    }

    pub fn hold_answer(&mut self, server: u8, answer: Answer, now: Elapsed) {
        self.witnesses.hold(server, answer, now);
    }

    /// Takes the claim of a receiver with satellites about the second at `at`, served or not.
    pub fn hear(&mut self, claim: Claim, at: Elapsed, rules: &Rules) {
        if let Some(lock) = &mut self.lock
            && let Ok(expected) = lock.expected(at, rules)
        {
            lock.leaps
                .hear(claim, expected.unix, lock.anchor.bound_at(at));
        }
    }

    /// The second that began at `seen.at`, or why the claim is not believed.
    pub fn judge(&mut self, seen: Observation, rules: &Rules) -> Result<UtcSecond, Reason> {
        let claim = seen.claim;
        if claim.second_60 {
            if let Some(lock) = &mut self.lock {
                lock.leaps.shown_60 = true;
            }
            return Err(Reason::LeapSecond);
        }
        if claim.announced().is_some_and(|leap| claim.ignores(leap)) {
            return self.judge_late_leap(seen, rules);
        }
        let judged = match self.lock {
            None => self.judge_first(seen, rules),
            Some(_) => self.judge_by_anchor(seen, rules),
        };
        let is_refused = !matches!(
            judged,
            Ok(_) | Err(Reason::Locking | Reason::LeapSecond | Reason::LeapChanging)
        );
        // Whatever put the anchor out, a pause or a change of crystal, put the held answers out too.
        let anchor_gave_way = self
            .last_ending
            .is_some_and(|(ending, at)| at == seen.at && ending != Ending::ReceiverReturned);
        self.wants_witnesses =
            anchor_gave_way || (is_refused && (seen.support.time || self.wants_witnesses));
        self.labels_confirmed |= judged.is_ok() && self.vote().majority(Opinion::confirms);
        judged
    }

    /// The receiver still announces a leap that is past. Only its count may lag, not its labels.
    fn judge_late_leap(&mut self, seen: Observation, rules: &Rules) -> Result<UtcSecond, Reason> {
        let lock = self.lock.as_ref().ok_or(Reason::LeapNotApplied)?;
        let expected = lock.expected(seen.at, rules)?;
        if expected.unix != seen.claim.unix || expected.leap != seen.claim.announced() {
            return Err(Reason::LeapNotApplied);
        }
        self.judge_by_anchor(seen, rules)
    }

    fn judge_first(&mut self, seen: Observation, rules: &Rules) -> Result<UtcSecond, Reason> {
        self.ask_witnesses(seen, None, rules);
        if !seen.support.time {
            return Err(Reason::Locking);
        }
        if !leaps::is_reachable(seen.claim) && !self.vote().majority(Opinion::confirms) {
            return Err(Reason::LeapCountRefused);
        }
        consent(self.vote(), seen.at - self.witnesses_named, rules)?;
        if self.heeds_host(rules) && self.host_synchronised {
            let margin = NEAR_A_WHOLE_SECOND * if rules.has_pulses { 1 } else { 2 };
            if (seen.host_error(rules) - Span::SECOND).abs() < margin {
                return Err(Reason::HostOneSecondOff);
            }
        }
        self.lock(seen, rules)
    }

    fn judge_by_anchor(&mut self, seen: Observation, rules: &Rules) -> Result<UtcSecond, Reason> {
        let lock = self.lock.as_mut().ok_or(Reason::Locking)?;
        let expected = lock.expected(seen.at, rules)?;
        let bound = lock.anchor.bound_at(seen.at);
        let is_sure = bound * 2 < Span::SECOND;
        let (count, leap_fault) = lock.leaps.count_for(seen.claim, expected, is_sure);
        if seen.support.time {
            let is_refused = leap_fault == Some(Reason::LeapCountRefused);
            lock.leaps.refused = is_refused.then_some(seen.claim.leap_count);
        }
        let second = Comparison {
            at: seen.at,
            error: Span::from_secs(seen.gps(count, rules)) - lock.anchor.gps_at(seen.at),
            bound,
            rate: lock.anchor.rate(),
            steady: seen.support.time,
        };
        if lock.dispute.is_none() && (second.error.abs() > bound || leap_fault.is_some()) {
            lock.dispute = Some(Dispute::open(second, lock.last_error));
            self.disputes += 1;
        }
        let disputed = lock.dispute.as_mut().and_then(|dispute| {
            dispute.missed_a_leap = lock.host_kept_up
                && leap_fault.is_some()
                && expected.leap.is_some_and(|leap| seen.claim.ignores(leap));
            let continues = dispute.continues(second, leap_fault, rules.tolerance());
            continues.then_some(*dispute)
        });
        // A label that the anchor expects is no stray, even if those before it were.
        let mut vouched = seen;
        vouched.support.time |= disputed.is_none();
        self.ask_witnesses(vouched, Some(second.error), rules);
        match disputed {
            Some(dispute) => self.settle(dispute, seen, rules),
            None => {
                veto(self.vote())?;
                self.accept(seen, count, second.error, rules)
            }
        }
    }

    /// Serves a second that is inside the bound.
    fn accept(
        &mut self,
        seen: Observation,
        count: i8,
        error: Span,
        rules: &Rules,
    ) -> Result<UtcSecond, Reason> {
        let lock = self.lock.as_mut().ok_or(Reason::Locking)?;
        // A wide bound has room for a false label or a late burst, so a new time needs a lock.
        let is_familiar = |known: Span| (error - known).abs() <= rules.tolerance();
        if !seen.support.time && !is_familiar(Span::ZERO) && !is_familiar(lock.last_error) {
            return Err(Reason::Locking);
        }
        lock.leaps.accept(seen.claim, count, seen.support)?;
        let gps = seen.gps(count, rules);
        let second = lock.leaps.name(gps)?;
        lock.last_error = error;
        lock.host_kept_up = seen.host_error(rules) < HOST_KEEPS_UP;
        // A pulse without satellites drifts, and will step back when they return.
        if !seen.holdover {
            lock.anchor.follow(seen.at, Span::from_secs(gps));
            lock.last_error = lock.anchor.leftover;
            if rules.has_pulses && lock.steps.observe(gps, seen.at) {
                self.pulse_steps += 1;
                self.stepped_at = Some(seen.at);
            }
        }
        match lock.dispute.take() {
            Some(dispute) if error.abs() > dispute.opening_bound => {
                self.outgrown_at = Some(seen.at);
                self.last_ending = Some((Ending::BoundGrew, seen.at));
            }
            Some(_) => self.last_ending = Some((Ending::ReceiverReturned, seen.at)),
            None => {}
        }
        Ok(second)
    }

    /// Starts a new anchor if something takes the receiver's side, or says why it is withheld.
    fn settle(
        &mut self,
        dispute: Dispute,
        seen: Observation,
        rules: &Rules,
    ) -> Result<UtcSecond, Reason> {
        if !seen.support.time || seen.holdover {
            return Err(why_disputed(dispute, rules));
        }
        let ending = self.way_out(dispute, seen, rules)?;
        if ending == Ending::HostClock {
            self.witnesses.forget_before(dispute.since);
        }
        self.accepted_a_jump |= ending == Ending::AcceptJumpAfter;
        self.last_ending = Some((ending, seen.at));
        self.lock(seen, rules)
    }

    fn way_out(
        &self,
        dispute: Dispute,
        seen: Observation,
        rules: &Rules,
    ) -> Result<Ending, Reason> {
        let (claim, vote) = (seen.claim, self.vote());
        let is_about_count = dispute.leap_fault == Some(Reason::LeapCountRefused);
        if dispute.leap_fault == Some(Reason::LeapUnconfirmed) {
            return Err(Reason::LeapUnconfirmed);
        }
        if vote.majority(|opinion| opinion.settles() || (is_about_count && opinion.confirms())) {
            return Ok(Ending::Witness);
        }
        // After a suspend, older answers are as far behind as the anchor, so only newer ones count.
        let (newer, age) = (
            self.witnesses.vote(Some(dispute.since)),
            seen.at - dispute.since,
        );
        let host_agrees = dispute
            .host_limit()
            .is_some_and(|limit| seen.host_error(rules) <= limit);
        let count_is_possible = dispute.leap_fault.is_none() || leaps::is_reachable(claim);
        let has_lasted = |wait| seen.at - dispute.steady_since >= wait;
        match (host_agrees && count_is_possible).then(|| consent(newer, age, rules)) {
            Some(Ok(())) => Ok(Ending::HostClock),
            _ if rules.accept_jump_after.is_some_and(has_lasted) && veto(vote).is_ok() => {
                Ok(Ending::AcceptJumpAfter)
            }
            Some(Err(Reason::NoWitness)) => Err(Reason::NoWitness),
            _ => Err(why_disputed(dispute, rules)),
        }
    }

    fn lock(&mut self, seen: Observation, rules: &Rules) -> Result<UtcSecond, Reason> {
        let (claim, gps) = (seen.claim, seen.gps(seen.claim.leap_count, rules));
        let known = self.lock.as_ref().and_then(|lock| lock.leaps.leap);
        let lock = self.lock.insert(Lock {
            anchor: Anchor::new(seen.at, Span::from_secs(gps), rules),
            leaps: Leaps::new(claim, known),
            steps: StepDetector::default(),
            last_error: Span::ZERO,
            host_kept_up: seen.host_error(rules) < HOST_KEEPS_UP,
            dispute: None,
        });
        lock.leaps.accept(claim, claim.leap_count, seen.support)?;
        lock.leaps.name(gps)
    }

    fn ask_witnesses(&mut self, seen: Observation, disputed_by: Option<Span>, rules: &Rules) {
        if rules.witnesses == 0 {
            return;
        }
        let (claim, lock) = (seen.claim, self.lock.as_ref());
        let known = lock.and_then(|lock| lock.leaps.leap);
        // Once a leap is over, the receiver no longer says when it was.
        let unheard =
            latest_leap_date(claim.unix).filter(|_| claim.leap_count != RELEASE_LEAP_COUNT);
        self.witnesses.ask(ReceiverTime {
            at: seen.at,
            utc: seen.utc(rules),
            disputed_by,
            tolerance: rules.tolerance(),
            rate: self.rate(rules),
            steady: seen.support.time,
            leap: known,
            leap_dates: [
                known.map(|leap| leap.midnight),
                claim.announced().map(|leap| leap.midnight),
                unheard,
            ],
        });
    }

    fn rate(&self, rules: &Rules) -> Rate {
        let measured = self.lock.as_ref().map(|lock| lock.anchor.rate());
        measured.unwrap_or(Rate::unmeasured(rules))
    }

    /// The answers that are held, carried forward to `now`.
    pub fn answers_at(&self, now: Elapsed, rules: &Rules) -> impl Iterator<Item = (u8, Answer)> {
        let leap = self.lock.as_ref().and_then(|lock| lock.leaps.leap);
        let (places, rate) = (self.witnesses.places(), self.rate(rules));
        (0..=u8::MAX).zip(places).filter_map(move |(server, held)| {
            Some((server, held.as_ref()?.carried(now, rate, leap)))
        })
    }

    fn vote(&self) -> Vote<'_> {
        self.witnesses.vote(None)
    }

    /// Whether the host's clock is a witness: it is only until we have sent it a sample.
    pub fn heeds_host(&self, rules: &Rules) -> bool {
        self.lock.is_none() && rules.witnesses == 0 && !rules.labels_declared
    }

    pub fn phase(&self, at: Elapsed) -> Option<Phase> {
        let anchor = &self.lock.as_ref()?.anchor;
        Some(Phase {
            second_began: at - anchor.gps_at(at).round_seconds().1,
            bound: anchor.bound_at(at),
            stretch: Span::SECOND - anchor.rate().true_span(Span::SECOND),
            last_served: anchor.at,
        })
    }
}

/// Where the anchor puts the nearest start of a second.
#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub second_began: Elapsed,
    pub bound: Span,
    /// How much longer than a second the crystal measures one.
    pub stretch: Span,
    pub last_served: Elapsed,
}

impl Lock {
    /// The second that a claim at `at` should name.
    fn expected(&self, at: Elapsed, rules: &Rules) -> Result<UtcSecond, Reason> {
        let gps = self.anchor.gps_at(at).round_seconds().0;
        self.leaps.name(gps - Observation::lag(rules))
    }
}

fn veto(vote: Vote<'_>) -> Result<(), Reason> {
    if vote.majority(Opinion::is_one_second_off) {
        Err(Reason::WitnessOneSecondOff)
    } else if vote.majority(Opinion::vetoes) {
        Err(Reason::WitnessVeto)
    } else {
        Ok(())
    }
}

/// Whether the witnesses, asked `waited` ago, allow a new anchor.
fn consent(vote: Vote<'_>, waited: Span, rules: &Rules) -> Result<(), Reason> {
    veto(vote)?;
    let must_wait = match rules.require_witness {
        true => !vote.majority(|opinion| opinion.agrees),
        false => rules.witnesses > 0 && vote.is_empty() && waited < WITNESS_WAIT,
    };
    if must_wait {
        Err(Reason::NoWitness)
    } else {
        Ok(())
    }
}

fn why_disputed(dispute: Dispute, rules: &Rules) -> Reason {
    let (seconds, rest) = dispute.size.round_seconds();
    let is_whole = seconds != 0 && rest.abs() <= rules.tolerance();
    let is_late_burst = !rules.has_pulses && (-Span::SECOND..Span::ZERO).contains(&dispute.size);
    match dispute.leap_fault {
        Some(fault) => fault,
        None if is_late_burst && !is_whole => Reason::LateBurst,
        None if dispute.refusal.stands() => Reason::LabelJump,
        None => Reason::TimeSlip,
    }
}
