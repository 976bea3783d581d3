//! A plausible sky: satellites rise, cross and set in six hours. These are not real orbits.

use super::settings::{FixMask, Gnss, Settings};
use std::f64::consts::PI;

const PASS_MINUTES: i64 = 360;
const GPS_IN_VIEW: i64 = 10;
const GLONASS_IN_VIEW: i64 = 7;
const GALILEO_IN_VIEW: i64 = 8;
/// Signals from lower than this are too weak to track.
const HORIZON_DEGREES: i64 = 3;

/// Each value is the index of the system's mask in FIXMASK.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum System {
    Gps = 0,
    Glonass = 1,
    Galileo = 2,
    Qzss = 3,
    Sbas = 4,
}

impl System {
    /// Its number in GSA. SBAS and QZSS go with GPS.
    pub fn group(self) -> i64 {
        match self {
            Self::Gps | Self::Sbas | Self::Qzss => 1,
            Self::Glonass => 2,
            Self::Galileo => 3,
        }
    }

    fn first_number(self) -> i64 {
        match self {
            Self::Gps | Self::Galileo => 1,
            Self::Sbas => 33,
            Self::Glonass => 65,
            Self::Qzss => 93,
        }
    }
}

pub struct Satellite {
    pub system: System,
    pub number: i64,
    pub elevation: i64,
    pub azimuth: i64,
    pub snr: Option<i64>,
    pub usable: bool,
}

#[derive(Default)]
pub struct Sky {
    pub satellites: Vec<Satellite>,
    /// How many pass the masks.
    pub usable: i64,
    /// The minute and the settings that these hold for.
    basis: Option<(i64, Gnss, FixMask)>,
}

impl Sky {
    pub fn update(&mut self, gps: i64, settings: &Settings) {
        let minute = gps.div_euclid(60);
        let basis = (minute, settings.gnss, settings.fix_mask);
        if self.basis.replace(basis) == Some(basis) {
            return;
        }
        self.satellites.clear();
        self.usable = 0;
        if settings.gnss.gps {
            self.add_passes(System::Gps, GPS_IN_VIEW, minute, settings);
        }
        if settings.gnss.sbas != 0 {
            self.add(System::Sbas, 9, 48, 171, settings);
        }
        if settings.gnss.qzss {
            self.add(System::Qzss, 0, 65, 191, settings);
        }
        if settings.gnss.glonass {
            self.add_passes(System::Glonass, GLONASS_IN_VIEW, minute, settings);
        }
        if settings.gnss.galileo {
            self.add_passes(System::Galileo, GALILEO_IN_VIEW, minute, settings);
        }
    }

    /// Passes are staggered, and as one satellite sets another rises, so the count is steady.
    fn add_passes(&mut self, system: System, in_view: i64, minute: i64, settings: &Settings) {
        for slot in 0..in_view {
            let time = minute + slot * PASS_MINUTES / in_view;
            let index = slot + in_view * time.div_euclid(PASS_MINUTES).rem_euclid(3);
            let progress = time.rem_euclid(PASS_MINUTES) as f64 / PASS_MINUTES as f64;
            let scatter = index + system.first_number() + 40 * i64::from(system == System::Galileo);
            let peak = 35 + scatter * 23 % 54;
            let elevation = (peak as f64 * (progress * PI).sin()) as i64;
            let azimuth = (scatter * 137 + (progress * 160.0) as i64) % 360;
            self.add(system, index, elevation, azimuth, settings);
        }
    }

    fn add(&mut self, system: System, index: i64, elevation: i64, azimuth: i64, set: &Settings) {
        let snr = (elevation >= HORIZON_DEGREES).then_some(34 + elevation / 5);
        let mask = &set.fix_mask;
        let usable = snr.is_some_and(|snr| snr >= mask.snr)
            && elevation >= mask.elevation
            && mask.prohibited[system as usize] >> index & 1 == 0
            && (system != System::Sbas || set.gnss.sbas >= 2);
        self.usable += i64::from(usable);
        self.satellites.push(Satellite {
            system,
            number: system.first_number() + index,
            elevation,
            azimuth,
            snr,
            usable,
        });
    }
}
