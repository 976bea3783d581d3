//! The values that commands carry. An `Option` is a part that may be left off the wire.

use crate::esip::{
    Polarity, Position, PositionMode, PpsMode, PpsPeriod, PpsType, SystemMode, Tps3,
};
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Gnss {
    pub talker: TalkerMode,
    pub gps: SystemMode,
    pub glonass: SystemMode,
    pub galileo: SystemMode,
    pub qzss: SystemMode,
    pub sbas: SystemMode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct FixMask {
    pub elevation_deg: u8,
    pub snr_dbhz: u8,
    pub prohibited: Option<SatelliteMasks>,
}

/// One bit for each satellite. Bit 0 is number 1 for GPS and Galileo, 65 for GLONASS, 93 for QZSS, 33 for SBAS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct SatelliteMasks {
    pub gps: u64,
    pub glonass: u64,
    pub galileo: u64,
    pub qzss: u64,
    pub sbas: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Pps {
    pub pps_type: PpsType,
    pub mode: PpsMode,
    pub period: PpsPeriod,
    pub width_ms: u16,
    /// As on the wire: minus brings the pulse forward.
    pub cable_delay_ns: i32,
    pub polarity: Polarity,
    pub accuracy_threshold_ns: Option<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Survey {
    pub mode: PositionMode,
    pub thresholds: Option<SurveyThresholds>,
    /// For `PositionMode::Hold` only.
    pub position: Option<Position>,
}

/// Hold begins when either is met; 0 turns one off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct SurveyThresholds {
    pub sigma_m: u16,
    pub minutes: u32,
}

impl Tps3 {
    /// Whether its count and sigma are a survey's. A hold that was commanded has no limits, and
    /// may go on showing the figures of whatever survey it ended.
    pub fn shows_figures(&self) -> bool {
        self.survey_seconds > 0 && self.thresholds() != SurveyThresholds::default()
    }

    /// SURVEY takes minutes; TPS3 reports seconds.
    pub fn thresholds(&self) -> SurveyThresholds {
        SurveyThresholds {
            sigma_m: self.sigma_threshold_m,
            minutes: self.time_threshold_seconds / 60,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Freq {
    pub output: bool,
    pub hertz: u32,
    pub shape: Option<FreqShape>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct FreqShape {
    pub duty_percent: u8,
    /// Delay after the GCLK pulse's edge, as a share of the cycle.
    pub offset_percent: u8,
}

/// Which settings flash is to hold; with none it is wiped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct FlashBackup {
    pub freq: bool,
    pub defls: bool,
    pub timealign: bool,
    /// The mask's higher bits, which only later models have.
    #[serde(skip_serializing_if = "is_zero")]
    pub others: u16,
}

fn is_zero(bits: &u16) -> bool {
    *bits == 0
}

/// A value that is a word on the wire.
pub(super) trait Keyword: Copy + 'static {
    const ALL: &[Self];

    fn word(self) -> &'static str;
}

macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum $name {
            $($(#[$about])* $variant,)+
        }

        impl Keyword for $name {
            const ALL: &[Self] = &[$(Self::$variant,)+];

            fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }
    };
}

keywords! {
    /// Which talkers the standard sentences use.
    TalkerMode {
        Auto = "AUTO",
        LegacyGp = "LEGACYGP",
        Gn = "GN",
    }
}

keywords! {
    #[derive(clap::ValueEnum)]
    RestartMode {
        Hot = "HOT",
        Warm = "WARM",
        Cold = "COLD",
        Factory = "FACTORY",
    }
}

keywords! {
    LeapMode {
        /// The default follows what satellites broadcast.
        Auto = "AUTO",
        Fixed = "FIXED",
    }
}

keywords! {
    NmeaType {
        Gga = "GGA",
        Gll = "GLL",
        Gns = "GNS",
        Gsa = "GSA",
        Gsv = "GSV",
        Rmc = "RMC",
        Vtg = "VTG",
        Zda = "ZDA",
        All = "ALL",
    }
}

keywords! {
    /// The settings that can be asked for.
    Query {
        Gnss = "GNSS",
        FixMask = "FIXMASK",
        Freq = "FREQ",
        Gclk = "GCLK",
        TimeAlign = "TIMEALIGN",
        DefLs = "DEFLS",
    }
}
