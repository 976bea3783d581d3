//! Makes rows from what the engine puts out. No I/O.

use super::row::{Row, picoseconds};
use crate::engine::{Output, Sample, Verdict};
use crate::esip::{Layout, Sentence};
use crate::time::{Elapsed, HostTime, Span, Stamp};

/// A withheld second is taken for the one after the last, unless the clock is this far from that.
const FOLLOWS_WITHIN: Span = Span::from_millis(750);
const HALF_SECOND: Span = Span::from_millis(500);
const ACCURACY_LASTS: Span = Span::from_secs(3);

#[derive(Default)]
pub struct Collector {
    has_pulses: bool,
    /// The latest second. Its sawtooth value comes after its verdict, and its sample may.
    open: Option<Row>,
    /// The sample whose verdict is about to come.
    sample: Option<Sample>,
    accuracy: Option<(u16, Elapsed)>,
    clock_at_verdict: Option<HostTime>,
    /// True time less the host's clock, until somebody steps that clock.
    correction: Span,
}

impl Collector {
    pub fn new(has_pulses: bool) -> Self {
        Self {
            has_pulses,
            ..Self::default()
        }
    }

    /// Returns the row that this output completes. `satellites` counts those in use.
    pub fn output(
        &mut self,
        output: Output<'_>,
        now: HostTime,
        satellites: impl FnOnce() -> Option<u8>,
    ) -> Option<Row> {
        match output {
            Output::Pulse(sample) => {
                let open = self.open.as_mut().filter(|row| {
                    let is_its_own = (sample.truth - Stamp::new(row.unix, 0)).abs() <= HALF_SECOND;
                    is_its_own && row.reason.is_none() && row.offset_ns.is_none()
                });
                match open {
                    Some(row) => row.offset_ns = Some(sample.offset().nanos()),
                    None => self.sample = Some(sample),
                }
            }
            Output::Coarse(sample) if !self.has_pulses => self.sample = Some(sample),
            Output::Sentence {
                sentence: Sentence::Tps2(tps2),
                ..
            } => {
                self.accuracy = Some((tps2.accuracy_ns, now.elapsed));
                if let (Some(row), Layout::Gclk) = (&mut self.open, tps2.layout()) {
                    row.sawtooth_ps = row.sawtooth_ps.or(tps2.sawtooth_ns.map(picoseconds));
                }
            }
            Output::Verdict(verdict) => {
                let row = self.row(verdict, now, satellites());
                return self.open.replace(row);
            }
            _ => {}
        }
        None
    }

    pub fn open_row(&self) -> Option<&Row> {
        self.open.as_ref()
    }

    fn row(&mut self, verdict: Verdict, now: HostTime, satellites: Option<u8>) -> Row {
        let earlier = self.clock_at_verdict.replace(now);
        let clock_break = earlier.is_none_or(|earlier| now.stepped_since(earlier));
        if clock_break {
            self.correction = Span::ZERO;
        }
        let by_host = now.back(now.elapsed - verdict.at).system;
        let unix = match verdict.outcome {
            Ok(served) => {
                self.correction = Stamp::new(served.second.unix, 0) - by_host;
                served.second.unix
            }
            Err(_) => {
                let estimate = by_host + self.correction;
                let next = self.open.as_ref().map(|row| row.unix + 1);
                next.filter(|&next| (estimate - Stamp::new(next, 0)).abs() < FOLLOWS_WITHIN)
                    .unwrap_or(estimate.0.round_seconds().0)
            }
        };
        let is_served = verdict.outcome.is_ok();
        let accuracy = (self.accuracy).filter(|&(_, at)| now.elapsed - at < ACCURACY_LASTS);
        Row {
            unix,
            reason: verdict.outcome.err().map(|reason| reason.name().into()),
            offset_ns: (self.sample.take().filter(|_| is_served)).map(|it| it.offset().nanos()),
            pulse_raw_ns: (is_served && self.has_pulses).then(|| verdict.at.0.nanos()),
            satellites,
            accuracy_ns: accuracy.map(|(accuracy, _)| accuracy),
            sawtooth_ps: None,
            clock_break,
        }
    }
}
