//! The one place that decides whether a second is served.

use super::claim::{Claim, Support};
use super::health::Quality;
use super::line::{Line, Reading};
use super::pulses::Pulses;
use super::timeline::{Observation, Timeline};
use super::{Edge, Reason, Rules, Served};
use crate::time::{Elapsed, HostTime, Span, Stamp};
use std::ops::RangeInclusive;

/// A burst starts 25 to 75 ms after a pulse.
pub const NOMINAL_DELAY: Span = Span::from_millis(50);
/// How far from nominal a burst may start and still be called punctual, host latency included.
const DELAY_SPREAD: Span = Span::from_millis(60);
/// From a pulse to a burst that is within that spread.
const PUNCTUAL: RangeInclusive<Span> = Span::ZERO..=Span::from_millis(110);
/// Edges this close are one pulse, seen on two crystals.
const SAME_PULSE: Span = Span::from_millis(2);
/// A burst that was still arriving this close to the pulse may have run past it.
const END_MARGIN: Span = Span::from_millis(40);
/// A second timed from its burst is placed by the anchor, but no further than this from what the
/// burst says: 25 ms either way, less a margin so that nothing is told of it before it has begun.
const EARLIEST_PLACING: Span = Span::from_millis(20);
const LATEST_PLACING: Span = Span::from_millis(25);

/// The start of a second.
#[derive(Clone, Copy)]
pub struct Mark {
    pub at: Elapsed,
    /// The system clock then; for a pulse, the kernel's stamp.
    pub system: Stamp,
    pub kind: MarkKind,
}

#[derive(Clone, Copy)]
pub enum MarkKind {
    /// A pulse on the grid.
    Pulse(Edge),
    /// An estimate from the start of a burst.
    Burst { now: HostTime },
}

/// A second that may be served, and the burst that named it.
pub struct Accepted {
    pub at: Elapsed,
    pub served: Served,
    pub burst_began: HostTime,
    pub rolled_over: bool,
}

pub struct Judge {
    pub timeline: Timeline,
    last_with_satellites: Option<Elapsed>,
}

impl Judge {
    pub fn new(rules: &Rules, now: Elapsed) -> Self {
        Self {
            timeline: Timeline::new(rules, now),
            last_with_satellites: None,
        }
    }

    pub fn second(
        &mut self,
        mark: Mark,
        line: &Line,
        pulses: &Pulses,
        rules: &Rules,
    ) -> Result<Accepted, Reason> {
        let at = mark.at;
        let reading =
            &burst_before(at, line, pulses, rules).ok_or_else(|| why_unpaired(at, line))?;
        let (claim, quality) = reading.content?;
        if at - reading.ended < END_MARGIN {
            return Err(if reading.fills_the_line {
                Reason::Overrun
            } else {
                Reason::Backlog
            });
        }
        let holdover = self.allow_holdover(at, quality, rules)?;
        let support = support(at, claim, line, pulses, rules);
        match mark.kind {
            MarkKind::Pulse(edge) => suspect_false_pulse(at, edge, reading, line, pulses)?,
            // The step may be a suspend, after which this second is long gone.
            MarkKind::Burst { now } if now.stepped_since(reading.began) => {
                return Err(Reason::ClockStepped);
            }
            MarkKind::Burst { .. } => {}
        }

        let observation = Observation {
            at,
            system: mark.system,
            claim,
            support,
            holdover,
        };
        let second = self.timeline.judge(observation, rules)?;
        let at = match (mark.kind, self.timeline.phase(at)) {
            (MarkKind::Burst { .. }, Some(phase)) => phase
                .second_began
                .clamp(at - EARLIEST_PLACING, at + LATEST_PLACING),
            _ => at,
        };
        if !holdover {
            self.last_with_satellites = Some(at);
        }
        Ok(Accepted {
            at,
            served: Served {
                second,
                holdover,
                satellites_lost: line.satellites_lost,
                accuracy_ns: quality.accuracy_ns,
            },
            burst_began: reading.began,
            rolled_over: claim.rolled_over,
        })
    }

    fn allow_holdover(&self, at: Elapsed, quality: Quality, rules: &Rules) -> Result<bool, Reason> {
        let Some(reason) = quality.adrift else {
            return Ok(false);
        };
        let adrift_for = |last: Elapsed| Span::from_secs((at - last).round_seconds().0);
        let allowed = self
            .last_with_satellites
            .is_some_and(|last| adrift_for(last) <= rules.holdover);
        if allowed { Ok(true) } else { Err(reason) }
    }

    pub fn receiver_restarted(&mut self) {
        self.last_with_satellites = None;
    }
}

/// The burst that began soon after the pulse one second before `at`.
fn burst_before(at: Elapsed, line: &Line, pulses: &Pulses, rules: &Rules) -> Option<Reading> {
    // Without pulses, `at` was taken from a burst, and its neighbours must keep the same rhythm.
    let window = match rules.has_pulses {
        true => Span::ZERO..=rules.burst_window,
        false => NOMINAL_DELAY - DELAY_SPREAD..=NOMINAL_DELAY + DELAY_SPREAD,
    };
    let previous = at - Span::SECOND;
    line.readings().find_map(|&reading| {
        if window.contains(&(reading.began.elapsed - previous)) {
            return Some(reading);
        }
        // A pty or a bridge can outrun the line's speed, so that a punctual burst seems to have
        // begun before its pulse. So does one that follows the start of a pulse whose end we have.
        let follows_earlier_pulse =
            reading.began.elapsed - (previous - Span::SECOND) <= rules.burst_window;
        let outran = rules.has_pulses
            && !follows_earlier_pulse
            && PUNCTUAL.contains(&(reading.first_read.elapsed - previous))
            && (pulses.has_both_edges() || !follows_other_edge(at, &reading, line));
        let began = reading.first_read;
        outran.then_some(Reading { began, ..reading })
    })
}

/// A burst that is late for this pulse must not be punctual for another edge.
fn suspect_false_pulse(
    at: Elapsed,
    edge: Edge,
    reading: &Reading,
    line: &Line,
    pulses: &Pulses,
) -> Result<(), Reason> {
    let is_punctual_for = |pulse: Elapsed| PUNCTUAL.contains(&(reading.began.elapsed - pulse));
    // The pulse before is not exactly one second back on the host's crystal.
    let mut others = pulses
        .edges(edge)
        .filter(|&other| (at - Span::SECOND - other).abs() > SAME_PULSE);
    if is_punctual_for(at - Span::SECOND) {
        Ok(())
    } else if others.any(is_punctual_for) {
        Err(Reason::StrayPulses)
    } else if !pulses.has_both_edges() && follows_other_edge(at, reading, line) {
        Err(Reason::WrongEdge)
    } else {
        Ok(())
    }
}

/// Whether the burst is punctual for a pulse that ends at `at`.
fn follows_other_edge(at: Elapsed, reading: &Reading, line: &Line) -> bool {
    line.pulse_report().is_some_and(|pulse| {
        let delay = reading.began.elapsed - (at - pulse.width);
        (delay - NOMINAL_DELAY).round_seconds().1.abs() < DELAY_SPREAD
    })
}

fn support(at: Elapsed, claim: Claim, line: &Line, pulses: &Pulses, rules: &Rules) -> Support {
    let earlier = |seconds| {
        let (claim, quality) = burst_before(at - Span::from_secs(seconds), line, pulses, rules)?
            .content
            .ok()?;
        quality.adrift.is_none().then_some(claim)
    };
    let Some((one, two)) = earlier(1).zip(earlier(2)) else {
        return Support::default();
    };
    let time = claim.follows(one) && one.follows(two);
    let announcement = time
        && [one, two]
            .iter()
            .all(|earlier| earlier.announcement == claim.announcement);
    Support { time, announcement }
}

/// The latest burst, unless the line or the receiver has a problem that explains everything else.
pub fn recent_usable_burst(at: Elapsed, line: &Line) -> Result<&Reading, Reason> {
    let reading = line.recent(at)?;
    let before = line.recent(reading.began.elapsed).ok();
    match reading.content {
        // It may only be unfinished, unless the burst before it lacked the same.
        Err(lack @ (Reason::NoTps1 | Reason::NoTps4 | Reason::DamagedBurst))
            if at - reading.ended < END_MARGIN
                && before.is_none_or(|before| before.content.err() != Some(lack)) =>
        {
            Ok(reading)
        }
        content => content?.1.adrift.map_or(Ok(reading), Err),
    }
}

fn why_unpaired(at: Elapsed, line: &Line) -> Reason {
    let is_wrong_edge = |reading: &Reading| {
        at - reading.ended <= Span::SECOND && follows_other_edge(at, reading, line)
    };
    let reading = match recent_usable_burst(at, line) {
        Ok(reading) => reading,
        // The rest of the burst may be waiting in a UART's buffer when the pulse ends.
        Err(Reason::NoTps1 | Reason::NoTps4 | Reason::DamagedBurst)
            if line.recent(at).is_ok_and(is_wrong_edge) =>
        {
            return Reason::WrongEdge;
        }
        Err(reason) => return reason,
    };
    if reading.fills_the_line {
        Reason::Overrun
    } else if is_wrong_edge(reading) {
        Reason::WrongEdge
    } else if at - reading.ended > Span::SECOND {
        Reason::NoData
    } else {
        Reason::LateBurst
    }
}
