//! The name and range of each number in a command, on the model where it is widest.

use std::fmt::Display;
use std::ops::RangeInclusive;

pub const BAUD_RATES: [u32; 6] = [4800, 9600, 19200, 38400, 57600, 115_200];

/// What is wrong with a command's fields, in words.
pub type Checked<T> = Result<T, String>;

/// A number's name, its range and its unit.
pub struct Limit(&'static str, RangeInclusive<i32>, &'static str);

pub const GPS: Limit = Limit("GPS mode", 0..=2, "");
pub const GLONASS: Limit = Limit("GLONASS mode", 0..=2, "");
pub const GALILEO: Limit = Limit("Galileo mode", 0..=2, "");
pub const QZSS: Limit = Limit("QZSS mode", 0..=2, "");
pub const SBAS: Limit = Limit("SBAS mode", 0..=4, "");
pub const ELEVATION: Limit = Limit("elevation mask", 0..=90, " degrees");
pub const SNR: Limit = Limit("signal mask", 0..=90, " dB-Hz");
pub const RESERVED: Limit = Limit("reserved field", 0..=0, "");
pub const PPS_MODE: Limit = Limit("mode", 0..=4, "");
pub const PERIOD: Limit = Limit("period", 0..=1, "");
pub const WIDTH: Limit = Limit("pulse width", 1..=500, " ms");
pub const CABLE_DELAY: Limit = Limit("cable delay", -100_000..=100_000, " ns");
pub const POLARITY: Limit = Limit("polarity", 0..=1, "");
pub const ACCURACY: Limit = Limit("accuracy threshold", 5..=9999, " ns");
pub const DAY: Limit = Limit("day", 1..=31, "");
pub const MONTH: Limit = Limit("month", 1..=12, "");
pub const YEAR: Limit = Limit("year", 2013..=2099, "");
pub const SECOND: Limit = Limit("second", 0..=59, "");
pub const ZONE_SIGN: Limit = Limit("sign", 0..=1, "");
pub const ZONE_HOUR: Limit = Limit("hour", 0..=23, "");
pub const ZONE_MINUTE: Limit = Limit("minute", 0..=59, "");
pub const POSITION_MODE: Limit = Limit("position mode", 0..=3, "");
pub const SIGMA: Limit = Limit("sigma threshold", 0..=255, " m");
pub const SURVEY_TIME: Limit = Limit("time threshold", 0..=10_080, " minutes");
pub const LATITUDE: Limit = Limit("latitude", -90..=90, " degrees");
pub const LONGITUDE: Limit = Limit("longitude", -180..=180, " degrees");
pub const ALTITUDE: Limit = Limit("altitude", -1000..=18_000, " m");
pub const FREQ_MODE: Limit = Limit("mode", 0..=1, "");
pub const FREQUENCY: Limit = Limit("frequency", 10..=40_000_000, " Hz");
pub const DUTY: Limit = Limit("duty cycle", 10..=90, " %");
pub const PHASE: Limit = Limit("phase offset", 0..=99, " %");
pub const LEAP: Limit = Limit("default leap count", 0..=32, " s");
pub const ALIGNMENT: Limit = Limit("mode", 1..=5, "");
pub const RATE: Limit = Limit("rate", 0..=255, " s");
pub const EVENT_RATE: Limit = Limit("rate of M and N", 0..=1, "");
/// Furuno's limit is not known; this is CROUT's.
pub const INTERVAL: Limit = Limit("interval", 0..=255, " s");
pub const GSA_SLOTS: Limit = Limit("number of satellites", 12..=16, "");

/// The satellite masks of FIXMASK in their order, each with its width in bits.
pub const MASKS: [(&str, u32); 5] = [
    ("GPS mask", 32),
    ("GLONASS mask", 28),
    ("Galileo mask", 36),
    ("QZSS mask", 7),
    ("SBAS mask", 19),
];

pub const FLASH_BITS: u32 = 11;

impl Limit {
    pub fn check<T: Copy + Display + Into<f64>>(&self, value: T) -> Checked<T> {
        let Self(_, range, _) = self;
        if (f64::from(*range.start())..=f64::from(*range.end())).contains(&value.into()) {
            Ok(value)
        } else {
            Err(self.refuse(value))
        }
    }

    pub fn refuse(&self, found: impl Display) -> String {
        let Self(name, range, unit) = self;
        let (min, max) = (range.start(), range.end());
        if min == max {
            format!("{name} must be {min}, not {found}")
        } else {
            format!("{name} must be {min} to {max}{unit}, not {found}")
        }
    }
}

pub fn refuse_mask(name: &str, bits: u32, found: impl Display) -> String {
    let max = u64::MAX >> (64 - bits);
    format!("{name} must be 0x00 to {max:#04X}, not {found}")
}

pub fn refuse_baud(found: impl Display) -> String {
    let rates = BAUD_RATES.map(|rate| rate.to_string()).join(", ");
    format!("speed must be one of {rates}, not {found}")
}
