//! Judges the engine's outputs by true time.

mod answers;
mod bound;
mod gpsd;
mod limits;
mod linuxptp;
mod record;
mod recovery;
mod samples;
mod ts2phc;

pub use record::{Facts, Record};

use super::host::Host;
use super::servers::Reply;
use super::setup::Setup;
use super::tally::{RECOVERY_SECONDS, Tally};
use super::{MILLI, SECOND};
use crate::engine::{Ending, Reason, Sample, Served, Verdict};
use crate::output::gpsd::times::Vouched;
use crate::sim::Model;
use bound::{Anchor, Bound, Service};
use gpsd::Gpsd;
use linuxptp::{Linuxptp, Told};
use recovery::{Expectation, Interval};
use samples::{Checked, Due, require};
use std::collections::VecDeque;

const LIGHT_METRES_PER_SECOND: i64 = 299_792_458;
const KEPT: usize = 16;
/// Lock outlasts this many lost pulses or bursts in a row.
const SHORT_GAP: u64 = 8;
/// Until this many seconds are served, the rate is too rough to bridge even those.
const SETTLING: i64 = 20;

/// A verdict, with all that came with it.
#[derive(Clone, Copy, Debug)]
struct Judged {
    verdict: Verdict,
    ending: Option<Ending>,
    /// Each with the host's steps at the moment of sending.
    pulse: Option<(Sample, i64)>,
    coarse: Option<(Sample, i64)>,
    told: Told,
}

/// What belongs to one life of the daemon.
struct Daemon {
    bound: Bound,
    linuxptp: Linuxptp,
    gpsd: Gpsd,
    /// The samples that the next verdict will account for.
    pulse: Option<(Sample, i64)>,
    coarse: Option<(Sample, i64)>,
    /// With `sawtooth`: the sample that the latest verdict has promised.
    due: Option<Due>,
    /// A verdict timed from bursts can come just before its second begins.
    early: Option<Judged>,
    last_verdict: Option<i64>,
    /// The latest GPS second that was served with satellites, as far as the receiver had said.
    with_satellites: Option<i64>,
    interval: Interval,
    /// Seconds since one was served, while nothing has happened that breaks a lock.
    locked_gap: Option<u64>,
    /// Healthy seconds in a row under the present duty.
    streak: (Expectation, u64),
    refused_for: u64,
}

impl Daemon {
    fn new(setup: &Setup) -> Self {
        Self {
            bound: Bound::new(setup),
            linuxptp: Linuxptp::new(setup.rules.has_pulses),
            gpsd: Gpsd::default(),
            pulse: None,
            coarse: None,
            due: None,
            early: None,
            last_verdict: None,
            with_satellites: None,
            interval: Interval::default(),
            locked_gap: None,
            streak: (Expectation::BlindSpot, 0),
            refused_for: 0,
        }
    }
}

pub struct Oracle {
    setup: Setup,
    /// Oldest first.
    records: VecDeque<Record>,
    /// When the latest bursts seemed to begin, to the thread that reads the port.
    bursts_heard: VecDeque<i64>,
    daemon: Daemon,
    pub tally: Tally,
    failure: Option<String>,
}

impl Oracle {
    pub fn new(setup: &Setup) -> Self {
        Self {
            setup: setup.clone(),
            records: VecDeque::new(),
            bursts_heard: VecDeque::new(),
            daemon: Daemon::new(setup),
            tally: Tally::default(),
            failure: None,
        }
    }

    pub fn daemon_restarted(&mut self) {
        self.daemon = Daemon::new(&self.setup);
    }

    /// For how many healthy seconds an operator has been the only way out.
    pub fn refused_for(&self) -> u64 {
        self.daemon.refused_for
    }

    /// The second lived last.
    pub fn latest(&self) -> Option<&Record> {
        self.records.back()
    }

    #[cfg(test)]
    pub fn latest_two(&self) -> impl Iterator<Item = Record> {
        self.records.iter().rev().take(2).rev().copied()
    }

    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    pub fn recent_seconds(&self) -> String {
        self.records
            .iter()
            .map(|record| format!("{record}\n"))
            .collect()
    }

    fn fail(&mut self, at: i64, what: String) {
        let bound = &self.daemon.bound;
        self.failure.get_or_insert_with(|| {
            format!(
                "at second {}: {what}\n{:?}\n{:?}",
                at / SECOND,
                bound.anchor,
                bound.limits
            )
        });
    }

    /// Starts a second. The one before has had its sample by now, if it is to have one.
    pub fn begin(&mut self, record: Record) {
        if let Some(due) = self.daemon.due.take_if(|due| !due.may_be_dropped(&record)) {
            self.fail(due.record.facts.start, "served, but no sample left".into());
        }
        if let [.., before, done] = *self.records.make_contiguous() {
            self.finish(&before, &done);
        }
        if self.records.len() == KEPT {
            self.records.pop_front();
        }
        self.records.push_back(record);
        self.daemon.bound.begin(&record);
        match self.daemon.early.take() {
            // It is about a second that is never lived, but ptp4l has been told of it.
            Some(judged) if record.facts.follows_break && judged.verdict.outcome.is_ok() => {
                let linuxptp = &mut self.daemon.linuxptp;
                if let Err(what) = linuxptp.check_class(judged.verdict, None, judged.told) {
                    self.fail(record.facts.start, what.into());
                }
            }
            Some(judged) => self.file(judged),
            None => {}
        }
    }

    pub fn note_fetch(&mut self, stamp: i64, age: i64, stepped: bool) {
        let mut records = self.records.iter_mut().rev().take(2);
        if let Some(record) = records.find(|record| record.facts.stamp == Some(stamp)) {
            record.fetched = Some((age, stepped));
        }
    }

    pub fn note_burst(&mut self, began: i64) {
        self.bursts_heard.truncate(KEPT);
        self.bursts_heard.push_front(began);
    }

    pub fn note_reply(&mut self, reply: &Reply) {
        let server = self.setup.servers[usize::from(reply.server)];
        let at = self.latest().map_or(0, Record::gps);
        self.daemon
            .bound
            .answers
            .add(reply.server, server, at, reply.error);
    }

    /// Was the second healthy, and if so, served in good time?
    fn finish(&mut self, before: &Record, record: &Record) {
        let (setup, daemon, tally) = (&self.setup, &mut self.daemon, &mut self.tally);
        let (facts, faults) = (record.facts, record.facts.faults);
        let is_lie =
            before.lie() != 0 || facts.late_by != 0 || before.facts.faults.late > SECOND / 2;
        let crosses_leap = before.truth.gps_utc != record.truth.gps_utc;
        tally.seconds += 1;
        tally.on_siblings += u64::from(setup.receiver.model != Model::Gt87);
        tally.disowned += u64::from(facts.step.disowned);
        tally.served += u64::from(record.served());
        tally.leaps += u64::from(crosses_leap);
        tally.lies += u64::from(is_lie);

        let interval = &mut daemon.interval;
        if record.served() {
            (
                interval.dragged,
                interval.was_lied_to,
                interval.pulse_has_moved,
            ) = (0, false, false);
        }
        let moved = (record.lie() - before.lie()).abs() + facts.lost.abs();
        interval.dragged += if moved < 100 * MILLI { moved } else { 0 };
        interval.pulse_has_moved |= facts.late_by != before.facts.late_by;
        interval.was_lied_to |= is_lie || before.burst_was_delayed() || facts.lost != 0;
        interval.network_up_for = (interval.network_up_for + 1) * u64::from(!faults.network_down);

        // Where bursts name the previous pulse, the second after a leap has no label of its own.
        let is_honest = [before, record]
            .iter()
            .all(|second| second.truth.healthy && !second.truth.inserted)
            && !is_lie
            && !facts.follows_break
            && before.facts.late_by == 0;
        let is_untouched = !before.burst_was_spoilt(setup)
            && !record.start_was_spoilt(before, setup)
            && !faults.port_unplugged;
        let is_mere_loss = |second: &Record| {
            second.facts.faults.is_mere_loss() && second.facts.steps == facts.steps
        };
        let was_locked = daemon.locked_gap.is_some_and(|gap| gap <= SHORT_GAP);
        daemon.locked_gap = match daemon.locked_gap {
            _ if record.served() => Some(0)
                .filter(|_| is_honest && !before.burst_was_delayed() && faults.stall.is_none()),
            Some(gap) if is_honest && is_mere_loss(before) && is_mere_loss(record) => Some(gap + 1),
            _ => None,
        };
        let expectation = recovery::expectation(&daemon.bound, record, *interval, setup);
        if !is_honest
            || !is_untouched
            || (expectation == Expectation::OtherClocksObject && !record.served())
        {
            daemon.streak.1 = 0;
            return;
        }
        let is_disputed = record
            .outcome
            .is_some_and(|outcome| outcome.is_err_and(is_about_the_time));
        if expectation == Expectation::BlindSpot && is_disputed {
            tally.in_blind_spot += 1;
            (daemon.streak.1, daemon.refused_for) = (0, daemon.refused_for + 1);
            return;
        }
        tally.healthy += 1;
        if record.served() {
            tally.healthy_served += 1;
            (daemon.streak.1, daemon.refused_for) = (0, 0);
            return;
        }
        // Even where it may be refused, the receiver must get as far as being compared.
        let limit = match expectation {
            Expectation::ServeWithin(limit) => limit,
            _ => RECOVERY_SECONDS,
        };
        // A lock cannot be gained across a leap, among false edges or from uneven bursts.
        let hinders_lock = crosses_leap || record.has_false_edges() || before.has_false_edges();
        let count = if daemon.streak.0 == expectation {
            daemon.streak.1
        } else {
            0
        };
        daemon.streak = (expectation, if hinders_lock { 0 } else { count + 1 });
        if limit == RECOVERY_SECONDS {
            tally.slowest_recovery = tally.slowest_recovery.max(daemon.streak.1);
        }
        let is_steady = daemon.bound.anchor.is_some_and(|anchor| {
            anchor.offset == 0 && anchor.slack == 0 && anchor.served > SETTLING
        });
        if daemon.streak.1 > limit {
            self.fail(
                facts.start,
                format!("not served after {limit} healthy seconds"),
            );
        } else if was_locked && is_steady && !crosses_leap && limit == RECOVERY_SECONDS {
            self.fail(
                facts.start,
                "withheld a second that no fault had touched".into(),
            );
        }
    }

    pub fn pulse(&mut self, sample: Sample, now: i64, host: &Host) {
        self.daemon.gpsd.pulse = Some((sample, host.steps(now)));
        let checked = match self.daemon.due.take() {
            Some(due) => due.check(
                sample,
                (host.steps(now), now - due.record.facts.start),
                &self.setup,
            ),
            None => {
                let earlier = self.daemon.pulse.replace((sample, host.steps(now)));
                require(
                    earlier.is_none() && !self.setup.rules.sawtooth,
                    "a sample too many",
                )
            }
        };
        if let Err(what) = checked {
            self.fail(now, format!("{what}\n{sample:?}"));
        }
    }

    pub fn coarse(&mut self, sample: Sample, now: i64, host: &Host) {
        self.daemon.coarse = Some((sample, host.steps(now)));
    }

    /// What a TPV, a PPS and a TOFF would say now. A punctual report must have its time.
    pub fn gpsd(&mut self, vouched: Option<Vouched>, is_punctual: bool, now: i64, host: &Host) {
        let Some(record) = self.records.back() else {
            return;
        };
        self.tally.told_gpsd_clients += u64::from(is_punctual && vouched.is_some());
        if let Err(what) = self
            .daemon
            .gpsd
            .check(vouched, is_punctual, record, host.steps(now))
        {
            self.fail(now, format!("{what}\n{vouched:?}"));
        }
    }

    pub fn verdict(&mut self, verdict: Verdict, ending: Option<Ending>, now: i64, host: &Host) {
        let at = verdict.at.0.nanos();
        let gap = self
            .daemon
            .last_verdict
            .replace(at)
            .map_or(SECOND, |last| at - last);
        // After an outage that is skipped, only the last minute is accounted for.
        let mut steps = self.records.iter().zip(self.records.iter().skip(1));
        let was_skipped = gap > SECOND
            && steps
                .any(|(before, record)| record.facts.elapsed - before.facts.elapsed > 50 * SECOND);
        if !(SECOND / 2 - 50 * MILLI..=SECOND * 3 / 2 + 50 * MILLI).contains(&gap) && !was_skipped {
            self.fail(now, format!("a verdict {gap} ns after the one before"));
        }
        let judged = Judged {
            verdict,
            ending,
            pulse: self.daemon.pulse.take(),
            coarse: self.daemon.coarse.take(),
            told: self.daemon.linuxptp.tell(verdict, now, host),
        };
        let coarse = judged.coarse.map(|(sample, _)| sample);
        self.daemon.gpsd.verdict(verdict, coarse, host.steps(now));
        self.file(judged);
    }

    /// Enters a verdict under the second that it is about.
    fn file(&mut self, judged: Judged) {
        let (verdict, has_pulses) = (judged.verdict, self.setup.rules.has_pulses);
        // A pulse's end, up to half a second later, belongs to the same second.
        let lead = if has_pulses && verdict.outcome.is_ok() {
            400
        } else {
            500
        } * MILLI;
        let at = verdict.at.0.nanos();
        if self
            .latest()
            .is_some_and(|last| at + lead >= last.facts.elapsed + SECOND)
        {
            let earlier = self.daemon.early.replace(judged);
            // It was not early after all, but half a second late.
            return earlier.into_iter().for_each(|earlier| {
                let place = earlier.verdict.outcome.ok().map(|_| self.records.len() - 1);
                self.enter(earlier, place);
            });
        }
        let place = self
            .records
            .iter()
            .rposition(|record| record.facts.elapsed <= at + lead);
        self.enter(
            judged,
            place.filter(|&place| at - self.records[place].facts.elapsed < SECOND),
        );
    }

    fn enter(&mut self, judged: Judged, place: Option<usize>) {
        let verdict = judged.verdict;
        let checked = match (verdict.outcome, place) {
            (Ok(served), Some(place @ 1..)) => self.check_served(served, judged, place),
            (Ok(_), _) => Err("served a second that never was"),
            (Err(reason), _) => self.check_withheld(reason, judged, place),
        };
        if let Err(what) = checked {
            let now = self.records.get(place.unwrap_or(self.records.len() - 1));
            self.fail(
                now.map_or(0, |now| now.facts.start),
                format!("{what}\n{judged:?}"),
            );
        }
        if let Some(record) = place
            .map(|place| &mut self.records[place])
            .filter(|record| !record.served())
        {
            record.outcome = Some(verdict.outcome.map(drop));
            record.sample = judged.pulse.map(|(sample, _)| sample);
            record.coarse = judged.coarse.map(|(sample, _)| sample);
        }
    }

    fn check_withheld(&mut self, reason: Reason, judged: Judged, place: Option<usize>) -> Checked {
        if let (Reason::LabelJump | Reason::LeapCountRefused, Some(place @ 1..)) = (reason, place) {
            let (before, record) = (&self.records[place - 1], &self.records[place]);
            if !before.burst_was_delayed() {
                self.daemon.bound.note_jump_refused(before, record);
            }
        }
        require(
            judged.pulse.is_none() && judged.coarse.is_none() && judged.told.rmc.is_none(),
            "a sample beside a reason",
        )?;
        self.daemon
            .linuxptp
            .check_class(judged.verdict, None, judged.told)
    }

    fn check_served(&mut self, served: Served, judged: Judged, place: usize) -> Checked {
        let (setup, daemon) = (&self.setup, &mut self.daemon);
        let (before, record) = (&self.records[place - 1], &self.records[place]);
        let (truth, facts) = (record.truth, record.facts);
        // Two verdicts that are timed from bursts half a second late can fall into one second.
        require(!record.served() || !setup.rules.has_pulses, "served twice")?;
        self.tally.fed += u64::from(judged.told.rmc.is_some());

        let is_off = |anchor: Anchor| {
            anchor.offset != facts.late_by || anchor.slack > 0 || anchor.false_count
        };
        let is_off = daemon.bound.anchor.is_some_and(is_off);
        let placed = judged.verdict.at.0.nanos() - facts.elapsed;
        let burst_at = facts.start + placed - 950 * MILLI;
        let source = samples::source(served, record, &self.records, (burst_at, is_off), setup)?;
        let burst_heard = self
            .bursts_heard
            .iter()
            .copied()
            .min_by_key(|began| (began - burst_at).abs());
        let misplaced = samples::misplacement(
            (placed, burst_heard),
            (source, record),
            (is_off, daemon.interval.pulse_has_moved),
            setup,
        )?;
        // POSIX leaves out a leap, which hides one second of the lag of a label from before it.
        let is_old = source.gps() + 1 < record.gps();
        let hidden = match is_old && i64::from(served.second.leap_count) == source.truth.gps_utc {
            true => truth.gps_utc - source.truth.gps_utc,
            false => i64::from(truth.inserted && facts.step.shift < facts.step.count_shift),
        };
        let whole_seconds = served.second.unix - truth.unix - hidden;
        let count_error = (truth.gps_utc - i64::from(served.second.leap_count)) * SECOND;
        let error = whole_seconds * SECOND - facts.late_by - misplaced;
        let service = Service {
            record,
            error,
            count_error,
            misplaced,
            from_delayed_burst: !setup.rules.has_pulses && source.burst_was_delayed(),
            holdover: served.holdover,
            ending: judged.ending,
        };
        daemon.bound.check(service, setup)?;
        self.tally.lies_followed += u64::from(error != 0);

        // The burst that named the pulse also brought the news of its health.
        let (news, holdover) = (source.facts.faults, setup.rules.holdover.nanos() / SECOND);
        let has_satellites = Some(source.truth.locked).filter(|&locked| locked || !news.in_denial);
        require(
            !(news.unfit && source.truth.locked),
            "served a pulse that the receiver had called unfit",
        )?;
        let told = source.facts.step;
        require(
            !told.disowned,
            "served a pulse that the receiver had disowned",
        )?;
        require(
            served.holdover || !told.in_holdover,
            "served an oscillator's holdover as locked",
        )?;
        // Damage may have taken the one sentence that has the altitude. The sentences round to a metre.
        let held_off_m = source.facts.step.held_off_m[usize::from(news.damage.is_none())];
        require(
            !setup.holds_position
                || held_off_m * SECOND
                    <= setup.rules.max_inaccuracy.nanos() * LIGHT_METRES_PER_SECOND + SECOND,
            "served from a held position that the receiver had shown to be wrong",
        )?;
        if has_satellites == Some(false) {
            let is_allowed = |last| record.gps() - last <= holdover + i64::from(misplaced != 0);
            require(
                served.holdover && daemon.with_satellites.is_some_and(is_allowed),
                "served a pulse without satellites",
            )?;
        } else {
            daemon.with_satellites = Some(record.gps());
        }
        daemon
            .linuxptp
            .check_class(judged.verdict, has_satellites, judged.told)?;

        let due = Due {
            record: *record,
            served,
            is_misplaced: misplaced != 0,
        };
        match judged.pulse {
            Some((sample, steps)) => due.check(sample, (steps, 0), setup)?,
            None if setup.rules.sawtooth && setup.rules.has_pulses => daemon.due = Some(due),
            None => require(!setup.rules.has_pulses, "served, but no sample left")?,
        }
        // What follows from a time that is itself false cannot be held against true time.
        if whole_seconds != 0 || count_error != 0 || misplaced.abs() > 100 * MILLI {
            return Ok(());
        }
        if truth.inserted && is_off {
            return Ok(());
        }
        require(!truth.inserted, "served the inserted second")?;
        daemon.gpsd.truly_served = (error == 0).then_some(truth.unix);
        require(served.second.flag() == record.flag(), "wrong leap flag")?;
        if let Some(coarse) = judged.coarse {
            samples::check_coarse(coarse, (before, record), setup)?;
        }
        judged.told.check(
            truth,
            facts.elapsed,
            error.abs() + misplaced.abs() + before.facts.faults.drag.abs(),
        )
    }
}

/// Whether the receiver's time was compared with another, and refused.
fn is_about_the_time(reason: Reason) -> bool {
    use Reason::*;
    matches!(
        reason,
        NoWitness
            | LabelJump
            | TimeSlip
            | LateBurst
            | LeapCountRefused
            | LeapNotApplied
            | WitnessVeto
            | WitnessOneSecondOff
    )
}
