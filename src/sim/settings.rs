//! What commands set, with the manual's defaults, and the part of it that flash can hold.

use super::model::Model;

pub const BAUD_RATES: [u32; 6] = [4800, 9600, 19200, 38400, 57600, 115_200];

/// The periodic sentences, in the order of a burst.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sentence {
    Rmc,
    Gns,
    Gga,
    Gll,
    Vtg,
    Gsa,
    Zda,
    Gsv,
    Tps1,
    Tps2,
    Tps3,
    Tps4,
}

impl Sentence {
    pub const STANDARD: [(&str, Self); 8] = [
        ("RMC", Self::Rmc),
        ("GNS", Self::Gns),
        ("GGA", Self::Gga),
        ("GLL", Self::Gll),
        ("VTG", Self::Vtg),
        ("GSA", Self::Gsa),
        ("ZDA", Self::Zda),
        ("GSV", Self::Gsv),
    ];
    pub const TIMING: [(&str, Self); 4] = [
        ("W", Self::Tps1),
        ("X", Self::Tps2),
        ("Y", Self::Tps3),
        ("Z", Self::Tps4),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alignment {
    Gps = 1,
    Usno = 2,
    Su = 3,
    Eu = 4,
    Nict = 5,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PpsMode {
    Off = 0,
    Always = 1,
    WithFix = 2,
    WithTraim = 3,
    WhileAccurate = 4,
}

#[derive(Clone, Copy)]
pub struct Pps {
    pub gclk: bool,
    pub mode: PpsMode,
    pub every_two_seconds: bool,
    pub width_ms: i64,
    pub cable_delay_ns: i64,
    pub falling: bool,
    pub threshold_ns: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Talker {
    Auto,
    LegacyGp,
    Gn,
}

impl Talker {
    pub const NAMES: [(&str, Self); 3] = [
        ("AUTO", Self::Auto),
        ("LEGACYGP", Self::LegacyGp),
        ("GN", Self::Gn),
    ];
}

#[derive(Clone, Copy, PartialEq)]
pub struct Gnss {
    pub talker: Talker,
    pub gps: bool,
    pub glonass: bool,
    pub galileo: bool,
    pub qzss: bool,
    /// 0 off, 1 tracked, 2 used in the fix.
    pub sbas: i64,
}

impl Gnss {
    /// Whether a system in use broadcasts this scale.
    pub fn gives(self, alignment: Alignment) -> bool {
        match alignment {
            Alignment::Gps => true,
            Alignment::Usno => self.gps,
            Alignment::Su => self.glonass,
            Alignment::Eu => self.galileo,
            Alignment::Nict => self.qzss,
        }
    }

    pub fn is_glonass_only(self) -> bool {
        self.glonass && !self.gps && !self.galileo && !self.qzss
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct FixMask {
    pub elevation: i64,
    pub snr: i64,
    /// One bit a satellite, for GPS, GLONASS, Galileo, QZSS and SBAS.
    pub prohibited: [u64; 5],
}

#[derive(Clone, Copy)]
pub struct Frequency {
    pub on: bool,
    pub hertz: i64,
    pub duty: i64,
    pub offset: i64,
}

#[derive(Clone, Copy)]
pub struct DefaultLeap {
    pub count: i64,
    pub follows_satellites: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Flash {
    pub frequency: Option<Frequency>,
    pub default_leap: Option<DefaultLeap>,
    pub alignment: Option<Alignment>,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub model: Model,
    pub baud: u32,
    /// Seconds between outputs of each [`Sentence`]; 0 is off.
    pub intervals: [u8; 12],
    pub gsa_fields: usize,
    pub gnss: Gnss,
    pub fix_mask: FixMask,
    pub pps: Pps,
    pub zone_minutes: i64,
    pub frequency: Frequency,
    pub default_leap: DefaultLeap,
    pub alignment: Alignment,
}

impl Settings {
    /// What a receiver starts with when its battery-backed RAM is empty.
    pub fn initial(model: Model, flash: Flash, trimmed: bool) -> Self {
        use Sentence::{Gns, Gsa, Gsv, Rmc, Tps1, Tps2, Tps3, Tps4, Zda};
        let mut intervals = [0; 12];
        for sentence in [Rmc, Zda, Tps1, Tps2, Tps3] {
            intervals[sentence as usize] = 1;
        }
        for sentence in [Gns, Gsa, Gsv, Tps4] {
            intervals[sentence as usize] = u8::from(!trimmed);
        }
        if model != Model::Gt87 {
            (intervals[Gns as usize], intervals[Tps4 as usize]) = (1, 1);
        }
        let has_threshold = !model.has_oscillator();
        Self {
            model,
            baud: 38400,
            intervals,
            gsa_fields: 12,
            gnss: Gnss {
                talker: Talker::Auto,
                gps: true,
                glonass: true,
                galileo: model.is_88_generation(),
                qzss: true,
                sbas: 1,
            },
            fix_mask: FixMask::default(),
            pps: Pps {
                gclk: model.has_oscillator(),
                mode: if has_threshold {
                    PpsMode::WhileAccurate
                } else {
                    PpsMode::Always
                },
                every_two_seconds: false,
                width_ms: 200,
                cable_delay_ns: 0,
                falling: false,
                threshold_ns: 1000 * i64::from(has_threshold),
            },
            zone_minutes: 0,
            frequency: flash.frequency.unwrap_or(Frequency {
                on: false,
                hertz: 10_000_000,
                duty: 50,
                offset: 0,
            }),
            default_leap: flash.default_leap.unwrap_or(DefaultLeap {
                count: 16,
                follows_satellites: true,
            }),
            alignment: flash.alignment.unwrap_or(Alignment::Usno),
        }
    }

    /// The zone that ZDA shows. UTC(SU) imposes Moscow's.
    pub fn zda_zone_minutes(&self) -> i64 {
        match self.alignment {
            Alignment::Su => 180,
            _ => self.zone_minutes,
        }
    }
}
