//! The name and range of each number in a command, as the manual gives them.

use std::fmt::Display;

pub const BAUD_RATES: [u32; 6] = [4800, 9600, 19200, 38400, 57600, 115_200];

/// What is wrong with a command's fields, in words.
pub type Checked<T> = Result<T, String>;

pub struct Limit {
    name: &'static str,
    min: i32,
    max: i32,
    unit: &'static str,
}

const fn limit(name: &'static str, min: i32, max: i32, unit: &'static str) -> Limit {
    Limit {
        name,
        min,
        max,
        unit,
    }
}

pub const GPS: Limit = limit("GPS mode", 0, 2, "");
pub const GLONASS: Limit = limit("GLONASS mode", 0, 2, "");
pub const GALILEO: Limit = limit("Galileo mode", 0, 0, "");
pub const QZSS: Limit = limit("QZSS mode", 0, 2, "");
pub const SBAS: Limit = limit("SBAS mode", 0, 2, "");
pub const ELEVATION: Limit = limit("elevation mask", 0, 90, " degrees");
pub const SNR: Limit = limit("signal mask", 0, 90, " dB-Hz");
pub const RESERVED: Limit = limit("reserved field", 0, 0, "");
pub const PPS_MODE: Limit = limit("mode", 0, 4, "");
pub const PERIOD: Limit = limit("period", 0, 1, "");
pub const WIDTH: Limit = limit("pulse width", 1, 500, " ms");
pub const CABLE_DELAY: Limit = limit("cable delay", -100_000, 100_000, " ns");
pub const POLARITY: Limit = limit("polarity", 0, 1, "");
pub const ACCURACY: Limit = limit("accuracy threshold", 5, 9999, " ns");
pub const DAY: Limit = limit("day", 1, 31, "");
pub const MONTH: Limit = limit("month", 1, 12, "");
pub const YEAR: Limit = limit("year", 2013, 2099, "");
pub const SECOND: Limit = limit("second", 0, 59, "");
pub const ZONE_SIGN: Limit = limit("sign", 0, 1, "");
pub const ZONE_HOUR: Limit = limit("hour", 0, 23, "");
pub const ZONE_MINUTE: Limit = limit("minute", 0, 59, "");
pub const POSITION_MODE: Limit = limit("position mode", 0, 3, "");
pub const SIGMA: Limit = limit("sigma threshold", 0, 255, " m");
pub const SURVEY_TIME: Limit = limit("time threshold", 0, 10_080, " minutes");
pub const LATITUDE: Limit = limit("latitude", -90, 90, " degrees");
pub const LONGITUDE: Limit = limit("longitude", -180, 180, " degrees");
pub const ALTITUDE: Limit = limit("altitude", -1000, 18_000, " m");
pub const FREQ_MODE: Limit = limit("mode", 0, 1, "");
pub const FREQUENCY: Limit = limit("frequency", 4000, 40_000_000, " Hz");
pub const DUTY: Limit = limit("duty cycle", 10, 90, " %");
pub const PHASE: Limit = limit("phase offset", 0, 99, " %");
pub const LEAP: Limit = limit("default leap count", 0, 32, " s");
pub const ALIGNMENT: Limit = limit("mode", 1, 3, "");
pub const RATE: Limit = limit("rate", 0, 255, " s");
pub const EVENT_RATE: Limit = limit("rate of M and N", 0, 1, "");
/// Furuno's limit is not known; this is CROUT's.
pub const INTERVAL: Limit = limit("interval", 0, 255, " s");
pub const GSA_SLOTS: Limit = limit("number of satellites", 12, 16, "");

/// The satellite masks of FIXMASK in their order, each with its width in bits.
pub const MASKS: [(&str, u32); 5] = [
    ("GPS mask", 32),
    ("GLONASS mask", 28),
    ("Galileo mask", 20),
    ("QZSS mask", 7),
    ("SBAS mask", 19),
];

impl Limit {
    pub fn check<T: Copy + Display + Into<f64>>(&self, value: T) -> Checked<T> {
        if (f64::from(self.min)..=f64::from(self.max)).contains(&value.into()) {
            Ok(value)
        } else {
            Err(self.refuse(value))
        }
    }

    pub fn refuse(&self, found: impl Display) -> String {
        let Self {
            name,
            min,
            max,
            unit,
        } = self;
        if min == max {
            format!("{name} must be {min}, not {found}")
        } else {
            format!("{name} must be {min} to {max}{unit}, not {found}")
        }
    }
}

pub fn refuse_mask(name: &str, bits: u32, found: impl Display) -> String {
    let max = u32::MAX >> (32 - bits);
    format!("{name} must be 0x00 to {max:#04X}, not {found}")
}

pub fn refuse_baud(found: impl Display) -> String {
    let rates = BAUD_RATES.map(|rate| rate.to_string()).join(", ");
    format!("speed must be one of {rates}, not {found}")
}
