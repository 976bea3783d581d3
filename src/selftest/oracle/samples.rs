//! Checks that a served second is what the receiver told, passed on without added error.

use super::record::Record;
use crate::engine::{Sample, Served};
use crate::selftest::setup::Setup;
use crate::selftest::{MILLI, SECOND};
use std::collections::VecDeque;

/// A second timed from bursts is placed this well, so that the NMEA feed stays within it.
const PLACING_ERROR: i64 = 100 * MILLI;

/// 1024 weeks, which the engine adds to a date that has rolled over.
const ERA: i64 = 619_315_200;

pub type Checked<T = ()> = Result<T, &'static str>;

pub fn require(holds: bool, otherwise: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// The second whose burst gave the label: the one before, unless a burst was delayed.
pub fn source<'a>(
    served: Served,
    record: &Record,
    records: &'a VecDeque<Record>,
    (burst_began, anchor_is_off): (i64, bool),
    setup: &Setup,
) -> Checked<&'a Record> {
    let told = served.second.gps();
    let count_shift = i64::from(served.second.leap_count) - record.truth.gps_utc;
    let earlier = records.iter().rev().filter(|earlier| {
        let waited = |sent| record.facts.start - sent;
        // One that queued for the line may take over a second on it as well.
        let delays = [earlier.burst_was_delayed(), earlier.facts.line_was_busy];
        // It waits in the kernel for as long as a stall goes on.
        let is_stalled = |it: &&Record| it.facts.faults.stall.is_some_and(|stall| stall.serial);
        let later = records
            .iter()
            .filter(|it| it.facts.start > earlier.facts.start);
        let stalled = later.take_while(is_stalled).count() as i64;
        let longest = SECOND * (1 + stalled + delays.map(i64::from).iter().sum::<i64>());
        (earlier.facts.burst_sent).is_some_and(|sent| (0..longest).contains(&waited(sent)))
    });
    // Around a leap, or by a leap table, the engine may read a label with a count of its own.
    let slack = |earlier: &Record| {
        let is_odd = anchor_is_off || !earlier.truth.healthy || earlier.burst_was_delayed();
        i64::from(is_odd && (served.second.leap.is_some() || setup.rules.fast_start))
    };
    let miss = |earlier: &Record| {
        let ahead = told - earlier.gps() - 1 - earlier.facts.step.shift;
        ((ahead + ERA / 2).rem_euclid(ERA) - ERA / 2).abs()
    };
    // A slip puts time between two seconds that the run's own clock does not count.
    let unlived = |earlier: &Record| {
        (record.facts.elapsed - earlier.facts.elapsed) - (record.facts.start - earlier.facts.start)
    };
    let source = earlier
        .filter(|earlier| miss(earlier) <= slack(earlier))
        .min_by_key(|earlier| {
            let apart = earlier
                .facts
                .burst_sent
                .map(|sent| (sent - unlived(earlier) - burst_began).abs());
            let was_held_up = earlier.facts.faults.stall.is_some_and(|stall| stall.serial);
            let is_far = apart > Some(400 * MILLI) && !(was_held_up && miss(earlier) == 0);
            let is_on_time = apart <= Some(30 * MILLI)
                && !(setup.rules.has_pulses && earlier.burst_was_delayed());
            (is_far, !is_on_time, miss(earlier), apart)
        })
        .ok_or("wrong second: no burst named it")?;
    let is_across_leap = source.truth.gps_utc != record.truth.gps_utc && count_shift != 0;
    let room = slack(source) + i64::from(is_across_leap);
    require(
        (count_shift - source.facts.step.count_shift).abs() <= room,
        "wrong leap count",
    )?;
    Ok(source)
}

/// How long after the receiver's second began the served one is taken to begin, beyond jitter.
/// `placed` is where the verdict puts it, and `burst_heard` when the burst before seemed to begin.
pub fn misplacement(
    (placed, burst_heard): (i64, Option<i64>),
    (source, record): (&Record, &Record),
    (anchor_is_off, pulse_has_moved): (bool, bool),
    setup: &Setup,
) -> Checked<i64> {
    if !setup.rules.has_pulses {
        let mark = burst_heard.ok_or("no burst marked it")? + 950 * MILLI - record.facts.start;
        let beyond = if mark.abs() > 28 * MILLI { mark } else { 0 };
        require(
            beyond == 0 || source.burst_was_delayed(),
            "timed from the wrong burst",
        )?;
        require(
            (placed - beyond).abs() < PLACING_ERROR,
            "the second's start is misplaced",
        )?;
        return Ok(beyond);
    }
    let width = record.facts.step.pulse.map_or(0, |pulse| pulse.width_ns);
    let own_error = record.facts.step.pulse.map_or(0, |pulse| pulse.error_ns);
    // A false edge passes for the pulse if it is where the anchor expects one or where the pulse
    // has been since the last sample, or if a delayed burst follows it. The formula then judges the error.
    let is_elsewhere = (placed - own_error).abs() >= setup.stamp_jitter + MILLI;
    let has_false_edges = record.has_false_edges() || source.has_false_edges();
    let pulse_moved = pulse_has_moved || source.facts.late_by != record.facts.late_by;
    let can_pass = anchor_is_off || pulse_moved || source.burst_was_delayed();
    if is_elsewhere && has_false_edges && can_pass {
        return Ok(placed);
    }
    // Its stamp will show whether it is the pulse.
    if placed.abs() < 10 * MILLI {
        return Ok(0);
    }
    // Only the burst tells a pulse's end from its start, so a delayed one can mislead.
    let is_narrow = record.facts.faults.inverted && width <= 75 * MILLI;
    require(
        (placed - width).abs() < 10 * MILLI && (is_narrow || source.burst_was_delayed()),
        "not the edge that starts the second",
    )?;
    Ok(width)
}

/// A sample that is due for a served second.
#[derive(Clone, Copy, Debug)]
pub struct Due {
    pub record: Record,
    pub served: Served,
    /// It was taken from another edge, as the promise allowed.
    pub is_misplaced: bool,
}

impl Due {
    /// `steps` is the host's at the moment of sending, and `delay` how long after the pulse that is.
    pub fn check(self, sample: Sample, (steps, delay): (i64, i64), setup: &Setup) -> Checked {
        let (facts, rules) = (self.record.facts, &setup.rules);
        let stamp = sample.system.0.nanos();
        require(
            self.is_misplaced || facts.stamp == Some(stamp),
            "not the stamp of the edge that starts the second",
        )?;
        require(
            sample.leap == self.served.second.flag(),
            "wrong leap flag in the sample",
        )?;
        require(
            steps == facts.steps_at_stamp || self.is_misplaced,
            "a stamp from before a step",
        )?;

        let plain = self.served.second.unix * SECOND - stamp + rules.pulse_offset.nanos();
        let correction = plain - sample.offset().nanos();
        if !rules.sawtooth {
            return require(correction == 0, "wrong offset");
        }
        let sawtooth = (facts.step.sawtooth_ps as f64 / 1000.0).round() as i64;
        let is_unsure = self.record.burst_was_spoilt(setup)
            || self.record.burst_was_delayed()
            || !self.record.truth.healthy
            || facts.line_free_at - facts.start > 400 * MILLI
            || self.is_misplaced
            || facts.faults.stall.is_some();
        require(
            correction == sawtooth || (is_unsure && correction.abs() <= 2),
            "wrong sawtooth correction",
        )?;
        require(delay < 500 * MILLI || is_unsure, "the sample left too late")
    }

    /// With `sawtooth`, a sample that is still waiting is dropped at a step or after a stall.
    pub fn may_be_dropped(self, next: &Record) -> bool {
        let faults = self.record.facts.faults;
        faults.step.is_some()
            || faults.stall.is_some()
            || (self.is_misplaced && next.facts.steps != self.record.facts.steps)
    }
}

pub fn check_coarse(
    (coarse, steps): (Sample, i64),
    (before, record): (&Record, &Record),
    setup: &Setup,
) -> Checked {
    // The burst window, and the most that a slew can add in the second that follows.
    let limit = setup.rules.burst_window.nanos() + 100 * MILLI;
    let system = before.facts.system - before.facts.steps + steps;
    let offset = before.truth.unix * SECOND - system;
    require(
        (coarse.offset().nanos() - offset).abs() < limit || record.facts.follows_break,
        "wrong coarse offset",
    )?;
    require(
        !before.truth.inserted && coarse.leap == before.flag(),
        "wrong leap flag in the coarse sample",
    )
}
