//! Tells the once-a-second pulse from stray edges.

use super::rules::drift_allowance;
use super::timeline::Phase;
use crate::time::{Elapsed, Span};
use std::collections::VecDeque;

/// Across a longer gap, only the anchor can tell one edge from a stray.
const LONGEST_GAP: i64 = 10;
/// Long enough for a receiver that pulses every two seconds.
const ALIVE_FOR: Span = Span::from_millis(2500);
const PULSES_TO_FOUND: u8 = 3;
/// Among strays, three edges line up by chance too often.
const PULSES_TO_FOUND_IN_NOISE: u8 = 4;
const NOISE_MEMORY: Span = Span::from_secs(10);
/// An edge this soon after another is its echo.
const ECHO: Span = Span::from_millis(100);
const MOST_CANDIDATES: usize = 8;
const EDGES_KEPT: usize = 8;
/// The measured length of a second follows new intervals by this fraction.
const SMOOTHING: i64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    OnGrid,
    /// There is no grid, and this edge may be the start of one.
    Candidate,
    Stray,
}

#[derive(Clone, Copy)]
pub struct Context {
    pub tolerance: Span,
    pub expected: Option<Phase>,
    /// The edge came too soon after one of the other kind to start or end a pulse.
    pub ringing: bool,
}

/// A run of edges at whole seconds from each other.
#[derive(Clone, Copy, Debug)]
struct Train {
    last: Elapsed,
    /// How much longer than a second the host's crystal measures one.
    stretch: Span,
    pulses: u8,
}

impl Train {
    /// Adds the edge if it comes up to `longest_gap` whole seconds after the last.
    fn extend(&mut self, at: Elapsed, longest_gap: i64, tolerance: Span) -> bool {
        let (seconds, rest) = (at - self.last).round_seconds();
        let error = rest - self.stretch * seconds;
        // One interval tells more of the stamps' jitter than of the crystal.
        let unmeasured = if self.pulses <= 2 {
            drift_allowance(seconds)
        } else {
            Span::ZERO
        };
        if !(1..=longest_gap).contains(&seconds) || error.abs() > tolerance + unmeasured {
            return false;
        }
        let weight = i64::from(self.pulses).min(SMOOTHING);
        let stretch = self.stretch + Span::from_nanos(error.nanos() / (seconds * weight));
        self.stretch = stretch.clamp(-drift_allowance(1), drift_allowance(1));
        self.last = at;
        self.pulses = self.pulses.saturating_add(1);
        true
    }
}

/// A once-a-second edge that has been within the tolerance of the pulse. An echo stays there. One
/// that moves away comes from another clock, and the grid may have followed either of the two.
#[derive(Clone, Copy, Debug)]
struct Twin {
    last: Elapsed,
    has_parted: bool,
}

/// The grid of one kind of edge.
#[derive(Debug, Default)]
pub struct Grid {
    train: Option<Train>,
    /// Time has been served from `train`, so no rival may replace it while it lives.
    proven: bool,
    candidates: Vec<Train>,
    /// The latest edges, on the grid or not, newest first.
    edges: VecDeque<Elapsed>,
    last_noise: Option<Elapsed>,
    twin: Option<Twin>,
}

impl Grid {
    pub fn observe(&mut self, at: Elapsed, context: Context) -> Fit {
        let Context {
            tolerance,
            expected,
            ringing,
        } = context;
        let is_echo = self.edges.front().is_some_and(|&last| at - last < ECHO);
        self.edges.truncate(EDGES_KEPT - 1);
        self.edges.push_front(at);
        self.twin = self.twin.filter(|twin| at - twin.last < ALIVE_FOR);
        if self
            .train
            .as_mut()
            .is_some_and(|train| train.extend(at, LONGEST_GAP, tolerance))
        {
            if self.twin.is_some_and(|twin| twin.has_parted) {
                self.proven = false;
                return Fit::Stray;
            }
            return Fit::OnGrid;
        }
        self.watch_twin(at, tolerance);
        let alive = self.last_pulse(at).is_some();
        if is_echo || ringing {
            return Fit::Stray;
        }
        if let Some(phase) = expected.filter(|&phase| self.resumes_at(at, phase, tolerance)) {
            self.replace(Train {
                last: at,
                stretch: phase.stretch,
                pulses: SMOOTHING as u8,
            });
            return Fit::OnGrid;
        }
        let candidate = self.nominate(at, tolerance);
        let noisy = self
            .last_noise
            .is_some_and(|noise| at - noise < NOISE_MEMORY);
        let needed = if noisy {
            PULSES_TO_FOUND_IN_NOISE
        } else {
            PULSES_TO_FOUND
        };
        let is_familiar = |train: &Train| {
            expected.is_some_and(|phase| {
                let (seconds, rest) = (train.last - phase.second_began).round_seconds();
                (rest - phase.stretch * seconds).abs() <= phase.bound
            })
        };
        let mut rivals = self
            .candidates
            .iter()
            .filter(|rival| rival.pulses > 1)
            .chain(self.train.iter().filter(|_| alive));
        let is_served = alive && self.proven && self.train.as_ref().is_some_and(is_familiar);
        let outranked = is_served || (!is_familiar(&candidate) && rivals.any(is_familiar));
        if candidate.pulses >= needed && !outranked {
            self.replace(candidate);
            Fit::OnGrid
        } else if alive || (noisy && candidate.pulses == 1) {
            Fit::Stray
        } else {
            Fit::Candidate
        }
    }

    /// While the anchor's bound is narrow, an edge just where it expects one needs no train behind it.
    fn resumes_at(&self, at: Elapsed, phase: Phase, tolerance: Span) -> bool {
        let missed_a_pulse = self
            .train
            .is_none_or(|train| at - train.last > Span::SECOND + tolerance);
        missed_a_pulse
            && phase.bound <= tolerance * 2
            && (at - phase.second_began).abs() * 2 <= tolerance
    }

    fn replace(&mut self, train: Train) {
        self.train = Some(train);
        self.proven = false;
        self.candidates.clear();
    }

    /// Once the twin is too far off for an echo, the burst tells which of the two is the pulse.
    fn watch_twin(&mut self, at: Elapsed, tolerance: Span) {
        let Some(gap) = self.last_pulse(at).map(|pulse| at - pulse) else {
            return;
        };
        let continues = |twin: Twin| (at - twin.last).round_seconds().1.abs() <= tolerance;
        if gap <= tolerance || (gap < ECHO && self.twin.is_some_and(continues)) {
            self.twin = Some(Twin {
                last: at,
                has_parted: gap > tolerance * 2,
            });
        }
    }

    fn nominate(&mut self, at: Elapsed, tolerance: Span) -> Train {
        self.candidates.retain(|train| at - train.last < ALIVE_FOR);
        for train in &mut self.candidates {
            if train.extend(at, 2, tolerance) {
                return *train;
            }
        }
        if !self.candidates.is_empty() {
            self.last_noise = Some(at);
        }
        let train = Train {
            last: at,
            stretch: Span::ZERO,
            pulses: 1,
        };
        if self.candidates.len() < MOST_CANDIDATES {
            self.candidates.push(train);
        }
        train
    }

    pub fn prove(&mut self) {
        self.proven = true;
    }

    /// The latest pulse on the grid, while the grid lives.
    pub fn last_pulse(&self, now: Elapsed) -> Option<Elapsed> {
        self.train
            .map(|train| train.last)
            .filter(|&last| now - last < ALIVE_FOR)
    }

    /// `None` if edges of this kind are not captured, or no longer.
    pub fn last_edge(&self, now: Elapsed) -> Option<Elapsed> {
        self.edges().next().filter(|&last| now - last < ALIVE_FOR)
    }

    pub fn edges(&self) -> impl Iterator<Item = Elapsed> {
        self.edges.iter().copied()
    }

    pub fn is_proven(&self) -> bool {
        self.proven
    }

    pub fn pulses(&self) -> u8 {
        self.train.map_or(0, |train| train.pulses)
    }
}
