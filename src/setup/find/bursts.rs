//! Reads a recording: when the bursts begin, which edge they follow, and what time they tell.

use crate::doctor::Reading;
use crate::engine::Edge;
use crate::esip::{PpsPeriod, TimeStatus};
use crate::probe::timing::{Edges, Recording};
use crate::time::{DateWindow, Span, Stamp};
use std::ops::RangeInclusive;

/// The manual says 25 to 75 ms. The rest is for the host's delays.
const PUNCTUAL: RangeInclusive<Span> = Span::ZERO..=Span::from_millis(110);
const NOMINAL_DELAY: Span = Span::from_millis(50);
const DELAY_UNCERTAINTY: Span = Span::from_millis(60);
const FACTORY_WIDTH: Span = Span::from_millis(200);
const SHORTEST_GAP: Span = Span::from_millis(30);
/// A longer silence is a stall of the host, and says no more than this.
const LONGEST_SILENCE: Span = Span::from_millis(700);
/// chronyd may be slewing the clock by a twelfth.
const GAP_TOLERANCE: Span = Span::from_millis(90);

/// How one source's edges stand to the bursts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// The bursts follow this edge.
    Starts(Edge),
    /// They would follow the edge that is not captured.
    EndsOnly,
    /// They begin this long after it.
    Unrelated(Span),
    Irregular,
    Silent,
}

/// The start of the burst that the host delayed least.
pub fn start(recording: &Recording) -> Option<Stamp> {
    let arrivals = recording.arrivals.iter();
    let longest = arrivals.clone().map(|it| it.silence_before).max()?;
    let enough = longest.min(LONGEST_SILENCE).scaled(0.5).min(longest);
    let starts = arrivals.filter(|it| it.silence_before >= enough);
    let starts: Vec<_> = starts.map(|it| it.began).collect();
    let lead = |start: &Stamp| {
        let others = starts.iter().map(|&other| (other - *start).phase());
        others.fold(Span::ZERO, |sum, later| sum + later)
    };
    starts.iter().copied().min_by_key(lead)
}

pub fn fit(recording: &Recording, edges: &Edges) -> Fit {
    let Some(start) = start(recording).filter(|_| !edges.is_empty()) else {
        return Fit::Silent;
    };
    let pulse = recording.pulse.as_ref();
    let width = pulse.map_or(FACTORY_WIDTH, |it| Span::from_millis(it.width_ms.into()));
    let is_sparse = pulse.is_some_and(|it| it.period == PpsPeriod::TwoSeconds);
    let delay_after = |kind: Edge| {
        let of_kind = edges.iter().filter(|(edge, _)| *edge == kind);
        let stamps: Vec<_> = of_kind.map(|&(_, stamp)| stamp).collect();
        let nearest = stamps.iter().min_by_key(|&&stamp| (start - stamp).abs())?;
        let is_regular = is_each_second(&stamps) || is_sparse && stamps.len() == 1;
        is_regular.then(|| (kind, (start - *nearest).phase()))
    };
    let delays = [Edge::Assert, Edge::Clear].map(delay_after);
    let delays: Vec<_> = delays.into_iter().flatten().collect();
    // Both edges of a narrow pulse are punctual, and the earlier one starts it.
    let punctual = delays.iter().filter(|(_, delay)| PUNCTUAL.contains(delay));
    match (punctual.max_by_key(|(_, delay)| *delay), &delays[..]) {
        (Some(&(edge, _)), _) => Fit::Starts(edge),
        (None, [(_, delay)]) if PUNCTUAL.contains(&(*delay + width).phase()) => Fit::EndsOnly,
        (None, [(_, delay), ..]) => Fit::Unrelated(*delay),
        (None, []) => Fit::Irregular,
    }
}

/// A missed edge does no harm.
fn is_each_second(stamps: &[Stamp]) -> bool {
    let gaps = stamps.windows(2).map(|it| (it[1] - it[0]).round_seconds());
    let is_whole = |&(seconds, rest): &(i64, Span)| seconds > 0 && rest.abs() <= GAP_TOLERANCE;
    2 * gaps.filter(is_whole).count() >= stamps.len()
}

/// Bursts leave no gap on a line that is too slow for them.
pub fn fills_the_line(recording: &Recording) -> bool {
    let mut arrivals = recording.arrivals.iter().skip(1);
    arrivals.len() > 0 && arrivals.all(|it| it.silence_before < SHORTEST_GAP)
}

pub fn has_utc(recording: &Recording) -> bool {
    let mut times = recording.times.iter();
    times.any(|(time, _)| time.time_status == TimeStatus::Utc)
}

/// The receiver's time less the host's, if its bursts name the next pulse.
pub fn reading(recording: &Recording, dates: DateWindow) -> Option<Reading> {
    let start = start(recording).filter(|_| !fills_the_line(recording))?;
    let confirmed = (recording.times.iter()).filter(|(it, _)| it.time_status == TimeStatus::Utc);
    let offsets = confirmed.map(|(time, read)| {
        let label = time.label.unix();
        let label = label + dates.correction(label).unwrap_or(0);
        let burst_began = *read - (*read - start).phase();
        Stamp::new(label - 1, 0) + NOMINAL_DELAY - burst_began
    });
    // A sentence can be read late, but never early. One that is a second late looks just like one
    // that names the previous pulse, so a lone one does not count.
    let offset = offsets.clone().max()?;
    (offsets.filter(|&other| other == offset).count() > 1).then_some(Reading {
        offset,
        uncertainty: DELAY_UNCERTAINTY,
    })
}
