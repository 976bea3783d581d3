//! The promise of `docs/correctness.md`: how far a receiver that lies can move the served time.
//!
//! It goes by true time and the settings. The engine only says when it has started a new anchor,
//! and on what grounds, which are then checked.

use super::answers::Answers;
use super::limits::{Limits, leap_dates};
use super::record::Record;
use crate::engine::Ending;
use crate::selftest::setup::Setup;
use crate::selftest::{MILLI, SECOND};

const WITNESS_WAIT: i64 = 10;
/// 2026-12-21, when GPS time was 18 s ahead of UTC.
const RELEASE: (i64, i64) = (1_797_811_200, 18);

/// A second that was served.
#[derive(Clone, Copy)]
pub struct Service<'a> {
    pub record: &'a Record,
    /// How far it is ahead of true time, and the part of that which a false leap count makes.
    pub error: i64,
    pub count_error: i64,
    /// How long after the receiver's second began it was taken to begin.
    pub misplaced: i64,
    /// It was timed from a burst whose delay may be too small to show.
    pub from_delayed_burst: bool,
    pub holdover: bool,
    /// How a dispute ended with it, as the engine says.
    pub ending: Option<Ending>,
}

/// What true time says of the engine's anchor.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    /// The GPS second last served with satellites.
    pub served_at: i64,
    /// How many seconds have been served from it.
    pub served: i64,
    /// An honest receiver is ahead of the anchor by `offset`, give or take `slack`.
    pub offset: i64,
    pub slack: i64,
    /// The largest error that the anchor can have been brought to.
    reach: i64,
    /// The engine holds a leap count that is not the true one.
    pub false_count: bool,
}

pub struct Bound {
    pub limits: Limits,
    pub anchor: Option<Anchor>,
    pub answers: Answers,
    /// The GPS second in which the daemon started.
    pub started: Option<i64>,
    /// The lie that has been refused by half a second or more, for as long as it is told.
    refused: Option<i64>,
    seconds_to_measure: i64,
}

impl Bound {
    pub fn new(setup: &Setup) -> Self {
        let rules = &setup.rules;
        let (tolerance, jitter) = match rules.has_pulses {
            true => (
                rules.pulse_tolerance.nanos(),
                setup.stamp_jitter + setup.latency / 5 + rules.pulse_offset.abs().nanos(),
            ),
            false => (
                (rules.burst_window.nanos() - 240 * MILLI).max(60 * MILLI),
                30 * MILLI,
            ),
        };
        Self {
            limits: Limits {
                tolerance,
                jitter,
                wander: i64::from(rules.wander_ppm) * 1000,
                uncertainty: MILLI,
                excursion: 2 * setup.crystal_wander_ppm * 1000,
                bent: 0,
            },
            anchor: None,
            answers: Answers::new(setup.servers.len()),
            started: None,
            refused: None,
            seconds_to_measure: if rules.has_pulses { 600 } else { 3600 },
        }
    }

    /// Takes each second as it begins.
    pub fn begin(&mut self, record: &Record) {
        let (lost, faults) = (record.facts.lost, record.facts.faults);
        self.started.get_or_insert(record.gps());
        self.refused = self.refused.filter(|&lie| {
            lie == record.lie()
                && lost == 0
                && !record.truth.inserted
                && !record.burst_was_delayed()
        });
        self.answers.lose(lost);
        if let Some(anchor) = &mut self.anchor {
            anchor.offset += lost;
            anchor.reach += lost.abs();
            if anchor.served < self.seconds_to_measure && record.gps() - anchor.served_at <= 2 {
                let rate = (faults.drag.abs() + faults.crystal_change_ppm.abs() * 1000).min(MILLI);
                // Small slips that keep coming, eight seconds apart, are a drag too.
                let is_stair = faults.slip.abs() < self.limits.tolerance.max(8 * MILLI)
                    && record.facts.late_by.abs() > faults.slip.abs();
                let rate = rate.max((faults.slip.abs() / 8 * i64::from(is_stair)).min(MILLI));
                self.limits.bent = self.limits.bent.max(rate);
            }
        }
    }

    /// The engine has found this second's own, punctual label outside its bound.
    pub fn note_jump_refused(&mut self, before: &Record, record: &Record) {
        let is_large =
            |anchor: Anchor| (anchor.offset + record.lie()).abs() - anchor.slack > 600 * MILLI;
        if before.lie() == record.lie() && self.anchor.is_some_and(is_large) {
            self.refused = Some(record.lie());
        }
    }

    pub fn check(&mut self, service: Service<'_>, setup: &Setup) -> Result<(), &'static str> {
        let (error, now) = (service.error, service.record.gps());
        if service.ending == Some(Ending::HostClock) {
            self.answers.doubt();
        }
        if self.answers.forbid(error, now, self.limits) {
            return Err("served a second that most witnesses rule out");
        }
        match (self.anchor, service.ending) {
            (None, _) => self.check_start(service, setup)?,
            (Some(anchor), None | Some(Ending::ReceiverReturned | Ending::BoundGrew)) => {
                return self.follow(anchor, service);
            }
            (Some(anchor), Some(ending)) => self.check_ending(ending, anchor, service, setup)?,
        }
        self.limits.bent = 0;
        self.limits.uncertainty = MILLI;
        self.refused = None;
        self.anchor = Some(Anchor {
            served_at: now,
            served: 1,
            offset: -error,
            slack: self.limits.jitter * i64::from(service.from_delayed_burst),
            reach: error.abs(),
            false_count: service.count_error != 0,
        });
        Ok(())
    }

    /// Nothing but another clock can show that a receiver is wrong from the start.
    fn check_start(&self, service: Service<'_>, setup: &Setup) -> Result<(), &'static str> {
        let (record, rules) = (service.record, &setup.rules);
        let waited = self.started.map_or(0, |started| record.gps() - started);
        let is_unasked = !setup.servers.is_empty() && self.answers.is_empty();
        let count = record.truth.gps_utc - service.count_error / SECOND;
        let told = record.truth.unix + service.error / SECOND;
        let host_distance = (record.host_error() - service.error).abs();
        if is_unasked && (rules.require_witness || waited < WITNESS_WAIT - 2) {
            Err("served before a witness had answered")
        } else if (count - RELEASE.1).abs() > leap_dates(RELEASE.0, told) && self.answers.is_empty()
        {
            Err("believed a leap count that cannot be reached")
        } else if setup.host_is_a_witness() && (host_distance - SECOND).abs() < 20 * MILLI {
            Err("served one second off a synchronised host")
        } else {
            Ok(())
        }
    }

    fn check_ending(
        &self,
        ending: Ending,
        anchor: Anchor,
        service: Service<'_>,
        setup: &Setup,
    ) -> Result<(), &'static str> {
        let (limits, since) = (self.limits, service.record.gps() - anchor.served_at);
        let drift = limits.spread(since) - limits.wander * since;
        let size = (anchor.offset + service.error).abs() + anchor.slack + drift + 2 * limits.jitter;
        // A right label is in dispute too if its count claims a leap that may have passed unheard.
        let size = size.max(unheard_leaps(anchor, service));
        let slewed_meanwhile = service.misplaced.abs() / 10;
        let host_distance = service.record.host_distance(service.error) - slewed_meanwhile;
        let has_grounds = match ending {
            Ending::Witness => !self.answers.is_empty(),
            Ending::HostClock => {
                size > 10 * MILLI && host_distance <= (size / 10).min(SECOND) + 3 * limits.jitter
            }
            _ => (setup.rules.accept_jump_after)
                .is_some_and(|wait| since * SECOND >= wait.nanos() - SECOND),
        };
        match has_grounds
            && (size > limits.tolerance || anchor.false_count || service.count_error != 0)
        {
            true => Ok(()),
            false => Err("started a new anchor without grounds"),
        }
    }

    fn follow(&mut self, mut anchor: Anchor, service: Service<'_>) -> Result<(), &'static str> {
        let (limits, error, now) = (self.limits, service.error, service.record.gps());
        let since = now - anchor.served_at;
        let reach = anchor.reach + limits.spread(since) + unheard_leaps(anchor, service);
        if error.abs() > reach + limits.tolerance + 2 * limits.jitter {
            return Err("a wrong sample: further from true time than the promise allows");
        }
        let crystal = (limits.excursion + limits.uncertainty + limits.bent) * since;
        if self.refused == Some(error) && crystal < 200 * MILLI {
            return Err("served a time that had been refused by over half a second");
        }
        self.refused = None;
        if service.holdover {
            return Ok(());
        }
        let leftover = limits.tolerance + limits.jitter + limits.uncertainty * since;
        let apart = (anchor.offset + error).abs() + anchor.slack;
        anchor.slack = (apart - self.spare_wander() * since).clamp(0, leftover);
        // Across a long gap, the anchor may move all the way to one burst.
        if service.from_delayed_burst || (limits.jitter > 10 * MILLI && since > 100) {
            anchor.slack = anchor.slack.max(limits.jitter);
        }
        anchor.offset = -error;
        anchor.reach = reach.min(error.abs() + anchor.slack);
        anchor.false_count = service.count_error != 0;
        anchor.served_at = now;
        anchor.served += 1;
        if anchor.served <= self.seconds_to_measure {
            let fit = 20.0 * limits.tolerance as f64 / (anchor.served as f64).powf(1.5);
            self.limits.uncertainty = (fit as i64)
                .max(limits.tolerance / anchor.served)
                .min(MILLI);
        }
        self.anchor = Some(anchor);
        Ok(())
    }

    /// The part of the wander that the crystal surely leaves unused.
    pub fn spare_wander(&self) -> i64 {
        (self.limits.wander - self.limits.excursion - self.limits.bent - 2000).max(0)
    }
}

/// How much of a false leap count the ends of June and December since the anchor can explain.
fn unheard_leaps(anchor: Anchor, service: Service<'_>) -> i64 {
    let now = service.record.gps();
    let dates = leap_dates(anchor.served_at - 30, now) * i64::from(now - anchor.served_at > 4);
    (dates * SECOND).min(service.count_error.abs())
}
