//! Which time gpsd's clients may be told, and when. No I/O.

use crate::engine::{Output, Sample, Verdict};
use crate::time::{Elapsed, HostTime, Span, Stamp, UtcSecond};

/// A second that is timed from bursts has surely begun this long after it seems to, and has not
/// ended this long before. Reports leave then even with a pulse, as a receiver's own would.
const MARGIN: Span = Span::from_millis(100);
/// With a pulse, only the way to the client needs room.
const MARGIN_WITH_PULSE: Span = Span::from_millis(5);
/// With `sawtooth`, the sample has come by then or will not.
const SAMPLE_WAIT: Span = Span::from_millis(600);
const HALF_SECOND: Span = Span::from_millis(500);

/// The second that is going on, while gt87 serves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vouched {
    pub second: UtcSecond,
    /// The system clock at its start, by the pulse. This is PPS.
    pub by_pulse: Option<Stamp>,
    /// The system clock one second after the start of the burst that named it. This is TOFF.
    pub by_burst: Option<Stamp>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Samples {
    pulse: Option<Sample>,
    coarse: Option<Sample>,
}

#[derive(Clone, Copy, Debug)]
pub struct Times {
    has_pulses: bool,
    /// Those whose verdict is about to come.
    coming: Samples,
    /// With the host's clocks as it was given.
    latest: Option<(Verdict, HostTime, Samples)>,
}

impl Times {
    pub fn new(has_pulses: bool) -> Self {
        Self {
            has_pulses,
            coming: Samples::default(),
            latest: None,
        }
    }

    /// Returns when the latest second's reports are due, if this output changes that.
    pub fn output(&mut self, output: Output<'_>, now: HostTime) -> Option<Elapsed> {
        match output {
            Output::Coarse(sample) => self.coming.coarse = Some(sample),
            Output::Pulse(sample) => match &mut self.latest {
                Some((
                    verdict,
                    _,
                    Samples {
                        pulse: late @ None, ..
                    },
                )) if belongs(sample, *verdict) => {
                    *late = Some(sample);
                    return Some(verdict.at + MARGIN);
                }
                _ => self.coming.pulse = Some(sample),
            },
            Output::Verdict(verdict) => {
                let samples = std::mem::take(&mut self.coming);
                self.latest = Some((verdict, now, samples));
                let waits = self.has_pulses && verdict.outcome.is_ok() && samples.pulse.is_none();
                return Some(verdict.at + if waits { SAMPLE_WAIT } else { MARGIN });
            }
            _ => {}
        }
        None
    }

    /// For a report that leaves now.
    pub fn vouched(&self, now: HostTime) -> Option<Vouched> {
        let (verdict, judged_at, samples) = self.latest?;
        let second = verdict.outcome.ok()?.second;
        let (from, before_end) = match self.has_pulses {
            true => (Span::ZERO, MARGIN_WITH_PULSE),
            false => (MARGIN, MARGIN),
        };
        let is_going_on = (from..Span::SECOND - before_end).contains(&(now.elapsed - verdict.at));
        // A step outdates the stamps, and may be a suspend.
        (is_going_on && !now.stepped_since(judged_at)).then(|| Vouched {
            second,
            by_pulse: (samples.pulse).map(|it| Stamp::new(second.unix, 0) - it.offset()),
            by_burst: samples.coarse.map(|it| it.system + Span::SECOND),
        })
    }
}

fn belongs(sample: Sample, verdict: Verdict) -> bool {
    let distance = |unix| (sample.truth - Stamp::new(unix, 0)).abs();
    (verdict.outcome).is_ok_and(|served| distance(served.second.unix) <= HALF_SECOND)
}
