//! The limits that the engine judges by.

use crate::esip::{Alignment, Model};
use crate::time::{DateWindow, Span};
use serde::{Deserialize, Serialize};

/// 2026-12-21, the release date: no live signal is older.
pub const RELEASE_DATE: i64 = 1_797_811_200;
/// GPS less UTC on that date.
pub const RELEASE_LEAP_COUNT: i8 = 18;
/// The furthest that the host's crystal may be from its nominal rate.
pub const WORST_CRYSTAL: f64 = 500e-6;
/// Two punctual bursts start up to 50 ms apart in their seconds, and the host adds a little.
const BURST_SCATTER: Span = Span::from_millis(60);
const USUAL_BURST_WINDOW: Span = Span::from_millis(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Edge {
    Assert,
    Clear,
}

impl Edge {
    pub fn name(self) -> &'static str {
        match self {
            Self::Assert => "assert",
            Self::Clear => "clear",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Assert, Self::Clear]
            .into_iter()
            .find(|edge| edge.name() == name)
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Assert => Self::Clear,
            Self::Clear => Self::Assert,
        }
    }
}

/// Which pulse a burst names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Labels {
    /// The pulse after the burst, as Furuno's manual says
    Next,
    /// The pulse before the burst, as most other receivers do
    #[value(alias = "prev")]
    Previous,
}

impl Labels {
    pub fn name(self) -> &'static str {
        match self {
            Self::Next => "next",
            Self::Previous => "previous",
        }
    }
}

/// Serialised into the header of a trace, where spans are nanoseconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rules {
    /// Without a pulse source, seconds are timed from the bursts.
    pub has_pulses: bool,
    /// `None` finds the edge that starts the pulse.
    pub edge: Option<Edge>,
    pub labels: Labels,
    pub burst_window: Span,
    pub pulse_tolerance: Span,
    /// Added to every pulse sample's offset.
    pub pulse_offset: Span,
    pub max_inaccuracy: Span,
    pub holdover: Span,
    pub accept_jump_after: Option<Span>,
    pub fast_start: bool,
    pub sawtooth: bool,
    /// What the operator of a receive-only line says that the receiver is set to.
    pub declared_alignment: Option<Alignment>,
    pub dates: DateWindow,
    /// How far the crystal's rate may stray from the one measured, in parts per million.
    pub wander_ppm: u16,
    /// How many NTP servers are named.
    pub witnesses: u8,
    pub require_witness: bool,
    /// The operator has set `labels`, so the host's clock does not question it.
    pub labels_declared: bool,
    /// `None` recognises it from what the receiver sends.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<Model>,
}

/// New rules for an engine that keeps its anchor, its dispute and all else that it has learned.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reload {
    /// The pulse source, its edge and `labels` stay as they were: the anchor rests on them.
    pub rules: Rules,
    /// For each witness, its place in the old list, if it was there.
    pub earlier_places: Vec<Option<u8>>,
    /// The operator has changed what is declared. Otherwise, what the receiver has shown since stands.
    pub redeclares_alignment: bool,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            has_pulses: true,
            edge: None,
            labels: Labels::Next,
            burst_window: USUAL_BURST_WINDOW,
            pulse_tolerance: Span::from_micros(1500),
            pulse_offset: Span::ZERO,
            max_inaccuracy: Span::from_nanos(1000),
            holdover: Span::ZERO,
            accept_jump_after: None,
            fast_start: false,
            sawtooth: false,
            declared_alignment: None,
            dates: DateWindow {
                not_before: RELEASE_DATE,
                last_served: None,
            },
            wander_ppm: 50,
            witnesses: 0,
            require_witness: false,
            labels_declared: false,
            model: None,
        }
    }
}

impl Rules {
    /// How far the start of one second may be from where it should be.
    pub fn tolerance(&self) -> Span {
        match self.has_pulses {
            true => self.pulse_tolerance,
            // A link that needs a wider window scatters the bursts that much more.
            false => BURST_SCATTER + (self.burst_window - USUAL_BURST_WINDOW).max(Span::ZERO),
        }
    }
}

/// How far the host's crystal may stray from true time in so many seconds.
pub fn drift_allowance(seconds: i64) -> Span {
    Span::from_secs(seconds).scaled(WORST_CRYSTAL)
}
