//! Judges the engine's outputs by true time.

use super::faults::Faults;
use super::host::Host;
use super::linuxptp::{Linuxptp, Told};
use super::world::Setup;
use super::{MILLI, SECOND};
use crate::engine::{Output, Reason, Sample, Verdict};
use crate::sim::{LeapSign, Truth};
use crate::time::{Label, LeapFlag};
use std::collections::VecDeque;
use std::fmt::Write;

/// Service must be back this many seconds after the end of a fault.
pub const RECOVERY_SECONDS: u64 = 5;
const KEPT: usize = 16;
/// A second timed from bursts is placed this well, so that the NMEA feed stays within it.
const MARK_ERROR: i64 = 100 * MILLI;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub seconds: u64,
    pub faults: u64,
    pub leaps: u64,
    pub served: u64,
    /// Seconds that the NMEA feed gave status `A`.
    pub fed: u64,
    /// Seconds with a healthy receiver and no fault, in them or in the burst that named them.
    pub healthy: u64,
    pub healthy_served: u64,
    /// The most healthy seconds in a row that went unserved.
    pub slowest_recovery: u64,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        self.seconds += other.seconds;
        self.faults += other.faults;
        self.leaps += other.leaps;
        self.served += other.served;
        self.fed += other.fed;
        self.healthy += other.healthy;
        self.healthy_served += other.healthy_served;
        self.slowest_recovery = self.slowest_recovery.max(other.slowest_recovery);
    }
}

/// One true second, and what the engine made of it.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub truth: Truth,
    faults: Faults,
    excused: bool,
    start: i64,
    /// The system clock at the start, and the kernel's stamp of the edge that marks it.
    system: i64,
    stamp: Option<i64>,
    steps: i64,
    pub outcome: Option<Result<(), Reason>>,
    pub sample: Option<Sample>,
    pub coarse: Option<Sample>,
}

impl Record {
    pub fn new(
        truth: Truth,
        faults: Faults,
        excused: bool,
        stamp: Option<i64>,
        host: &Host,
        start: i64,
    ) -> Self {
        let (system, steps) = (host.system(start), host.steps(start));
        Self {
            truth,
            faults,
            excused,
            start,
            system,
            stamp,
            steps,
            outcome: None,
            sample: None,
            coarse: None,
        }
    }

    pub fn served(&self) -> bool {
        self.outcome == Some(Ok(()))
    }

    fn is_clean(&self) -> bool {
        self.truth.healthy && !self.excused
    }

    fn flag(&self) -> LeapFlag {
        match self.truth.leap_today {
            None => LeapFlag::None,
            Some(LeapSign::Insert) => LeapFlag::Insert,
            Some(LeapSign::Delete) => LeapFlag::Delete,
        }
    }
}

/// With the host's steps at the moment of sending.
#[derive(Clone, Copy, Default)]
struct Samples {
    pulse: Option<(Sample, i64)>,
    coarse: Option<(Sample, i64)>,
    told: Option<Told>,
}

impl Samples {
    fn fed(&self) -> bool {
        self.told.is_some_and(|told| told.rmc.is_some())
    }
}

pub struct Oracle {
    /// Oldest first.
    records: VecDeque<Record>,
    /// The samples that the next verdict will account for.
    samples: Samples,
    /// A verdict timed from bursts can come just before its second begins.
    early: Option<(Verdict, i64, Samples)>,
    last_verdict: i64,
    linuxptp: Linuxptp,
    pub tally: Tally,
    holdover: u64,
    /// The burst window, and the most that a slew can add in the second that follows.
    coarse_error: i64,
    pulse_offset: i64,
    has_pulses: bool,
    /// Seconds in a row that were clean, and that were without satellites as far as could be known.
    clean_for: u64,
    adrift_for: u64,
    failure: Option<String>,
}

impl Oracle {
    pub fn new(setup: &Setup) -> Self {
        Self {
            records: VecDeque::new(),
            samples: Samples::default(),
            early: None,
            last_verdict: 0,
            linuxptp: Linuxptp::new(setup.rules.has_pulses),
            tally: Tally::default(),
            holdover: (setup.rules.holdover.nanos() / SECOND).unsigned_abs(),
            pulse_offset: setup.rules.pulse_offset.nanos(),
            coarse_error: setup.rules.burst_window.nanos() + 100 * MILLI,
            has_pulses: setup.rules.has_pulses,
            clean_for: 0,
            adrift_for: 0,
            failure: None,
        }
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

    fn fail(&mut self, at: i64, what: String) {
        self.failure
            .get_or_insert_with(|| format!("at second {}: {what}", at / SECOND));
    }

    /// Starts a second. The one before the last has had all its outputs by now.
    pub fn begin(&mut self, record: Record) {
        if let [.., before, done, _] = *self.records.make_contiguous() {
            self.finish(&before, &done);
        }
        if self.records.len() == KEPT {
            self.records.pop_front();
        }
        self.records.push_back(record);
        if let Some((verdict, at, samples)) = self.early.take() {
            self.file(verdict, at, samples);
        }
    }

    fn finish(&mut self, before: &Record, record: &Record) {
        self.tally.seconds += 1;
        self.tally.served += u64::from(record.served());
        self.tally.leaps += u64::from(before.truth.gps_utc != record.truth.gps_utc);

        // Holdover begins when the news comes, and a second served from a very late burst had none.
        let is_unheard = self.adrift_for == 0 && before.faults.late > SECOND / 2 && record.served();
        let admits_loss = !before.truth.locked && !before.faults.in_denial && !is_unheard;
        self.adrift_for = if admits_loss { self.adrift_for + 1 } else { 0 };
        // A false label can make a late burst name the right second, with stale news.
        let could_know = !self.records.iter().any(|earlier| {
            let Record { start, faults, .. } = *earlier;
            faults.late > 0 && (start..=start + faults.late).contains(&before.start)
        });
        if record.served()
            && could_know
            && (self.adrift_for > self.holdover || (before.faults.unfit && before.truth.locked))
        {
            self.fail(
                record.start,
                "served a pulse that the receiver had called unfit".into(),
            );
        }

        // A lock cannot be gained across a leap.
        let interrupted = before.truth.gps_utc != record.truth.gps_utc && !before.served();
        self.clean_for = if record.is_clean() && !interrupted {
            self.clean_for + 1
        } else {
            0
        };
        // Where bursts name the previous pulse, the second after a leap has no label of its own.
        if !record.is_clean()
            || !before.is_clean()
            || record.truth.inserted
            || before.truth.inserted
        {
            return;
        }
        self.tally.healthy += 1;
        if record.served() && record.sample.is_some() == self.has_pulses {
            self.tally.healthy_served += 1;
        } else if self.clean_for > RECOVERY_SECONDS {
            self.fail(
                record.start,
                format!("not served after {} healthy seconds", self.clean_for - 1),
            );
        } else {
            self.tally.slowest_recovery = self.tally.slowest_recovery.max(self.clean_for);
        }
    }

    pub fn judge(&mut self, output: Output<'_>, now: i64, host: &Host) {
        match output {
            Output::Pulse(sample) if self.samples.pulse.is_some() => {
                self.fail(now, format!("a second sample: {sample:?}"))
            }
            Output::Pulse(sample) => self.samples.pulse = Some((sample, host.steps(now))),
            Output::Coarse(sample) => self.samples.coarse = Some((sample, host.steps(now))),
            Output::Verdict(verdict) => {
                let at = host.when(verdict.at);
                let gap = at - std::mem::replace(&mut self.last_verdict, at);
                if !(250 * MILLI..2500 * MILLI).contains(&gap) {
                    self.fail(at, format!("a verdict {gap} ns after the one before"));
                }
                self.samples.told = Some(self.linuxptp.tell(verdict, now, host));
                let samples = std::mem::take(&mut self.samples);
                self.file(verdict, at, samples);
            }
            Output::Sentence { .. } => {}
        }
    }

    /// Enters a verdict under the true second nearest to it.
    fn file(&mut self, verdict: Verdict, at: i64, samples: Samples) {
        let start = (at + SECOND / 2).div_euclid(SECOND) * SECOND;
        let Some(index) = self
            .records
            .iter()
            .rposition(|record| record.start == start)
        else {
            self.early = self
                .records
                .back()
                .filter(|last| start > last.start)
                .map(|_| (verdict, at, samples));
            return;
        };
        let before = self.records[index.saturating_sub(1)];
        let record = &mut self.records[index];
        if !record.served() {
            record.outcome = Some(verdict.outcome.map(drop));
            record.sample = samples.pulse.map(|(sample, _)| sample);
            record.coarse = samples.coarse.map(|(sample, _)| sample);
        }
        let record = *record;
        self.tally.fed += u64::from(samples.fed());
        if let Err(what) = self.check(verdict, at, samples, &before, &record) {
            self.fail(
                start,
                format!(
                    "{what}\n{verdict:?}\n{:?}\n{:?}",
                    samples.pulse, samples.coarse
                ),
            );
        }
    }

    fn check(
        &self,
        verdict: Verdict,
        at: i64,
        samples: Samples,
        before: &Record,
        record: &Record,
    ) -> Result<(), &'static str> {
        let require = |holds: bool, otherwise| if holds { Ok(()) } else { Err(otherwise) };
        let Ok(served) = verdict.outcome else {
            return require(
                samples.pulse.is_none() && samples.coarse.is_none() && !samples.fed(),
                "a sample beside a reason",
            );
        };
        let truth = record.truth;
        require(!truth.inserted, "served the inserted second")?;
        require(served.second.unix == truth.unix, "wrong second")?;
        require(
            i64::from(served.second.leap_count) == truth.gps_utc,
            "wrong leap count",
        )?;
        require(served.second.flag() == record.flag(), "wrong leap flag")?;
        require(
            (at - record.start).abs() < MARK_ERROR,
            "the second's start is misplaced",
        )?;
        if let Some((sample, steps)) = samples.pulse {
            let stamp = record.stamp.ok_or("a sample without a pulse")?;
            require(
                sample.system.0.nanos() == stamp,
                "not the stamp of the edge that starts the second",
            )?;
            require(
                sample.offset().nanos() == truth.unix * SECOND - stamp + self.pulse_offset,
                "wrong offset",
            )?;
            require(
                sample.leap == record.flag(),
                "wrong leap flag in the sample",
            )?;
            require(steps == record.steps, "a stamp from before a step")?;
        }
        if let Some((coarse, steps)) = samples.coarse {
            let offset = before.truth.unix * SECOND - (before.system - before.steps + steps);
            require(
                (coarse.offset().nanos() - offset).abs() < self.coarse_error,
                "wrong coarse offset",
            )?;
            require(
                !before.truth.inserted && coarse.leap == before.flag(),
                "wrong leap flag in the coarse sample",
            )?;
        }
        samples
            .told
            .map_or(Ok(()), |told| told.check(truth, record.start))
    }

    pub fn recent_seconds(&self) -> String {
        let mut table = String::new();
        for Record {
            truth,
            faults,
            start,
            outcome,
            ..
        } in &self.records
        {
            let receiver = if truth.healthy {
                "healthy"
            } else if truth.locked {
                "locked"
            } else {
                "adrift"
            };
            let outcome = outcome.map_or("-", |outcome| {
                outcome.map_or_else(Reason::name, |()| "served")
            });
            let inserted = if truth.inserted { "+1" } else { "" };
            let _ = writeln!(
                table,
                "{:7} {}{inserted:2} {receiver:7} {outcome:18}{faults}",
                start / SECOND,
                Label::from_unix(truth.unix)
            );
        }
        table
    }
}
