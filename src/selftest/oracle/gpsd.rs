//! Judges the times in the TPV, PPS and TOFF for gpsd's clients.

use super::record::Record;
use super::samples::{Checked, require};
use crate::engine::{Sample, Verdict};
use crate::output::gpsd::times::Vouched;
use crate::selftest::SECOND;

/// The samples and verdicts here are themselves judged by true time.
#[derive(Default)]
pub struct Gpsd {
    /// The latest verdict's second if it was served, its coarse sample, and the host's steps then.
    served: Option<(i64, Option<Sample>, i64)>,
    /// The latest sample, and the host's steps then.
    pub pulse: Option<(Sample, i64)>,
    /// The latest second that was served as it truly was. Of a lie, the formula is the judge.
    pub truly_served: Option<i64>,
}

impl Gpsd {
    pub fn verdict(&mut self, verdict: Verdict, coarse: Option<Sample>, steps: i64) {
        self.served = (verdict.outcome.ok()).map(|served| (served.second.unix, coarse, steps));
        self.truly_served = None;
    }

    /// `record` is the second that is going on, and `steps` the host's now.
    pub fn check(
        &self,
        vouched: Option<Vouched>,
        is_punctual: bool,
        record: &Record,
        steps: i64,
    ) -> Checked {
        let served = self.served.filter(|&(.., then)| then == steps);
        let Some(vouched) = vouched else {
            let is_owed = is_punctual && served.is_some() && !record.facts.follows_break;
            return require(!is_owed, "a served second's TPV has no time");
        };
        let (unix, coarse, _) = served.ok_or("a time for gpsd's clients that is not served")?;
        require(
            vouched.second.unix == unix,
            "a TPV names a second that was not served",
        )?;
        let is_judged = self.truly_served.is_some() && record.facts.late_by == 0;
        require(
            !is_judged || (record.truth.unix == unix && !record.truth.inserted),
            "a TPV does not name the second in which it is sent",
        )?;
        require(
            vouched.by_pulse.is_none_or(|clock| {
                let told = unix * SECOND - clock.0.nanos();
                (self.pulse).is_some_and(|(it, then)| it.offset().nanos() == told && then == steps)
            }),
            "a PPS does not have the offset of its second's sample",
        )?;
        // The coarse sample takes a burst to begin 50 ms into the second.
        let by_burst = coarse.map(|it| unix * SECOND - it.offset().nanos() + SECOND / 20);
        require(
            vouched.by_burst.map(|clock| clock.0.nanos()) == by_burst,
            "a TOFF does not have the offset of its second's burst",
        )
    }
}
