//! How soon an honest receiver must be served again.

use super::bound::{Anchor, Bound};
use super::record::Record;
use crate::selftest::setup::Setup;
use crate::selftest::tally::RECOVERY_SECONDS;
use crate::selftest::{MILLI, SECOND};

/// With witnesses named, a new anchor may wait this much longer for one.
const WITNESS_WAIT: u64 = 10;
/// And this much for a server to be asked again.
const WITNESS_INTERVAL: u64 = 64;

/// What stands between a healthy second and its sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expectation {
    /// Nothing, once this many have come in a row.
    ServeWithin(u64),
    /// The other clocks are wrong or missing, and the settings say to heed them.
    OtherClocksObject,
    /// The anchor is off, and nothing can show it. The bound must grow, or an operator must act.
    BlindSpot,
}

/// What happened since a second was last served.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    /// How far the receiver's time moved in steps too small to be jumps.
    pub dragged: i64,
    pub was_lied_to: bool,
    pub pulse_has_moved: bool,
    /// The witnesses have been reachable for this many seconds.
    pub network_up_for: u64,
}

pub fn expectation(
    bound: &Bound,
    record: &Record,
    interval: Interval,
    setup: &Setup,
) -> Expectation {
    let (answers, rules) = (&bound.answers, &setup.rules);
    let wait = WITNESS_WAIT * u64::from(!setup.servers.is_empty());
    let Some(anchor) = bound.anchor else {
        let host_objects =
            setup.host_is_a_witness() && (record.host_error().abs() - SECOND).abs() < 200 * MILLI;
        let is_unvouched = rules.require_witness && !answers.agree_with_the_truth();
        return match answers.may_veto_the_truth() || is_unvouched || host_objects {
            true => Expectation::OtherClocksObject,
            false if answers.is_empty() => Expectation::ServeWithin(RECOVERY_SECONDS.max(wait + 1)),
            false => Expectation::ServeWithin(RECOVERY_SECONDS),
        };
    };
    let (limits, since) = (bound.limits, record.gps() - anchor.served_at);
    // A rate that a drag has bent carries the anchor and the witnesses' answers astray.
    let is_bent = limits.bent > 0 && bound.spare_wander() == 0;
    let drift = limits.spread(since) - limits.wander * since;
    let distance = anchor.offset.abs() - anchor.slack - drift - 2 * limits.jitter;
    // Over a long gap the crystal can bring the truth to where a refused lie was.
    let may_resemble_a_lie = interval.was_lied_to && drift > 200 * MILLI;
    let has_consent = !answers.may_veto_the_truth() && !is_bent;

    if is_inside(bound, anchor, since) && !may_resemble_a_lie && !is_bent {
        match has_consent {
            true => Expectation::ServeWithin(RECOVERY_SECONDS),
            false => Expectation::OtherClocksObject,
        }
    } else if !is_bent && answers.expose(distance, record.gps(), limits) {
        Expectation::ServeWithin(RECOVERY_SECONDS)
    } else if host_can_tell(bound, anchor, (record, distance), interval) && !rules.require_witness {
        Expectation::ServeWithin(RECOVERY_SECONDS + wait)
    } else if servers_can_tell(bound, (record, distance), interval, setup) {
        Expectation::ServeWithin(RECOVERY_SECONDS + WITNESS_INTERVAL)
    } else {
        match rules.accept_jump_after.filter(|_| has_consent) {
            Some(after) => {
                Expectation::ServeWithin(RECOVERY_SECONDS + 1 + (after.nanos() / SECOND) as u64)
            }
            None => Expectation::BlindSpot,
        }
    }
}

fn is_inside(bound: &Bound, anchor: Anchor, since: i64) -> bool {
    let (limits, furthest) = (bound.limits, anchor.offset.abs() + anchor.slack);
    let room = (limits.tolerance - 2 * limits.jitter).max(0) + bound.spare_wander() * since;
    let stays_refused = furthest > 0 && furthest + limits.spread(since) > 400 * MILLI;
    furthest <= room && !stays_refused && !anchor.false_count
}

fn host_can_tell(
    bound: &Bound,
    anchor: Anchor,
    (record, distance): (&Record, i64),
    interval: Interval,
) -> bool {
    let (limits, since) = (bound.limits, record.gps() - anchor.served_at);
    // In a dispute that is open already, a change under 500 ppm may be a drag.
    let gradual = interval.dragged + since * MILLI / 2 * i64::from(interval.was_lied_to);
    let jump = distance - gradual - limits.tolerance;
    let host_error = record.host_error().abs() + limits.jitter + MILLI / 5;
    // Around a leap, a count that differs may be one that missed it, and so may the host.
    let is_about_leap = anchor.false_count && limits.near_leap(anchor.served_at, record.gps());
    jump > 10 * MILLI
        && host_error < (jump / 10).min(SECOND)
        && !is_about_leap
        && !bound.answers.any_misleading_since(anchor.served_at)
}

fn servers_can_tell(
    bound: &Bound,
    (record, distance): (&Record, i64),
    interval: Interval,
    setup: &Setup,
) -> bool {
    let limits = bound.limits;
    let leap = SECOND * i64::from(limits.near_leap(record.gps(), record.gps()));
    let grown = limits.tolerance + limits.spread(WITNESS_INTERVAL as i64) + leap;
    let servers = setup.servers.iter();
    let sharp =
        servers.filter(|server| server.is_honest() && distance > 2 * (server.bound + grown));
    2 * sharp.count() > setup.servers.len() && interval.network_up_for > 0
}
