//! What a grandmaster says of itself, in IEEE 1588's terms.

use crate::time::{LeapFlag, Span};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::time::Duration;

pub const TAI_LESS_GPS: i16 = 19;

pub const CLASS_LOCKED: u8 = 6;
pub const CLASS_HOLDOVER: u8 = 7;
pub const CLASS_FREE_RUNNING: u8 = 248;
pub const ACCURACY_UNKNOWN: u8 = 0xFE;
const ACCURACY_25_NS: u8 = 0x20;
pub const ACCURACY_100_NS: u8 = 0x21;
pub const VARIANCE_UNKNOWN: u16 = 0xFFFF;
/// What the telecom profiles expect of a primary reference that is within 100 ns.
pub const VARIANCE_PRIMARY_REFERENCE: u16 = 0x4E5D;
pub const SOURCE_GNSS: u8 = 0x20;
pub const SOURCE_OSCILLATOR: u8 = 0xA0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Profile {
    /// IEEE 1588's default profiles
    Default,
    /// ITU-T G.8275.1
    #[value(name = "g8275.1")]
    G8275_1,
    /// ITU-T G.8275.2
    #[value(name = "g8275.2")]
    G8275_2,
    /// IEEE 802.1AS
    #[value(alias = "802.1as")]
    Gptp,
}

impl Profile {
    pub fn is_telecom(self) -> bool {
        matches!(self, Self::G8275_1 | Self::G8275_2)
    }

    /// The domain in linuxptp's sample configuration.
    pub fn usual_domain(self) -> u8 {
        match self {
            Self::Default | Self::Gptp => 0,
            Self::G8275_1 => 24,
            Self::G8275_2 => 44,
        }
    }

    pub fn transport_specific(self) -> u8 {
        u8::from(self == Self::Gptp)
    }

    /// Past holdover. 52 keeps ptp4l from steering a clock that ts2phc owns; 160 is the telecom
    /// class for the poorest frequency source, since a card's crystal is all that is left.
    pub fn degraded_class(self) -> u8 {
        if self.is_telecom() { 160 } else { 52 }
    }
}

/// The contents of linuxptp's `GRANDMASTER_SETTINGS_NP`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct GrandmasterSettings {
    pub clock_class: u8,
    pub clock_accuracy: u8,
    pub variance: u16,
    /// TAI less UTC.
    pub utc_offset: i16,
    pub utc_offset_valid: bool,
    pub leap: LeapFlag,
    /// ptp4l's own choice: set with hardware timestamps, clear when it serves the system's UTC.
    pub ptp_timescale: bool,
    pub time_traceable: bool,
    pub frequency_traceable: bool,
    pub time_source: u8,
}

impl GrandmasterSettings {
    /// What ptp4l starts with on hardware timestamps.
    pub const INITIAL: Self = Self {
        clock_class: CLASS_FREE_RUNNING,
        clock_accuracy: ACCURACY_UNKNOWN,
        variance: VARIANCE_UNKNOWN,
        utc_offset: 37,
        utc_offset_valid: false,
        leap: LeapFlag::None,
        ptp_timescale: true,
        time_traceable: false,
        frequency_traceable: false,
        time_source: SOURCE_OSCILLATOR,
    };

    /// With every claim withdrawn, so that it stays true however long nobody looks after it.
    pub fn free_running(self) -> Self {
        Self {
            utc_offset: self.utc_offset,
            ptp_timescale: self.ptp_timescale,
            ..Self::INITIAL
        }
    }
}

/// `class 6, accuracy 100ns, TAI - UTC 37 s`, and any leap.
impl fmt::Display for GrandmasterSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "class {}, accuracy ", self.clock_class)?;
        let step = self.clock_accuracy.wrapping_sub(ACCURACY_25_NS);
        match accuracy_limits().nth(step.into()) {
            Some(limit) => f.write_str(&format!("{limit:?}").replace('µ', "u"))?,
            None if self.clock_accuracy == ACCURACY_UNKNOWN => f.write_str("unknown")?,
            None => write!(f, "code {:#04x}", self.clock_accuracy)?,
        }
        write!(f, ", TAI - UTC {} s", self.utc_offset)?;
        f.write_str(match self.leap {
            _ if !self.utc_offset_valid => " (unconfirmed)",
            LeapFlag::None => "",
            LeapFlag::Insert => ", a second to be inserted at midnight",
            LeapFlag::Delete => ", a second to be deleted at midnight",
        })
    }
}

/// The best `clockAccuracy` that covers an error.
pub fn accuracy_code(error: Span) -> u8 {
    let too_fine = accuracy_limits().filter(|&limit| limit < error.as_wait());
    ACCURACY_25_NS + too_fine.count() as u8
}

/// What each code stands for: 25 ns, 100 ns, 250 ns, 1 us and so on up to 1 s, and then 10 s.
fn accuracy_limits() -> impl Iterator<Item = Duration> {
    (0..8)
        .flat_map(|decade| [25, 100].map(|nanos| Duration::from_nanos(nanos * 10_u64.pow(decade))))
        .chain([Duration::from_secs(10)])
}
