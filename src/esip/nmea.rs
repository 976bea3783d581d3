//! The standard sentences that carry time and position. Angles are degrees, north and east positive.

use super::fields::{Fields, Parsed, Tag, decimal, digits, fixed_point, integer, letter, pairs};
use crate::time::Label;
use chrono::NaiveDate;
use serde::{Serialize, Serializer};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeOfDay {
    pub hour: u8,
    pub minute: u8,
    /// Up to 60.
    pub second: u8,
    pub millisecond: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    pub year: u16,
    pub month: u8,
    pub day: u8,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rmc {
    pub time: Option<TimeOfDay>,
    pub valid: bool,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub speed_knots: Option<f64>,
    pub course_deg: Option<f64>,
    pub date: Option<Date>,
    pub magnetic_variation_deg: Option<f64>,
    pub mode: Option<char>,
    pub navigation_status: Option<char>,
    pub extra: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Gga {
    pub time: Option<TimeOfDay>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    /// 0 no fix, 1 a fix, 2 a differential fix.
    pub quality: u8,
    /// Leaves out GLONASS and Galileo, so it can be 0 with a good fix.
    pub satellites: Option<u8>,
    pub hdop: Option<f64>,
    /// Above mean sea level.
    pub altitude_m: Option<f64>,
    pub geoid_m: Option<f64>,
    pub differential_age_seconds: Option<f64>,
    pub differential_station: Option<u16>,
    pub extra: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Gll {
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub time: Option<TimeOfDay>,
    pub valid: bool,
    pub mode: Option<char>,
    pub extra: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Gns {
    pub time: Option<TimeOfDay>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    /// One mode letter each for GPS, GLONASS and Galileo.
    pub modes: Tag,
    pub satellites: Option<u8>,
    pub hdop: Option<f64>,
    /// Above mean sea level.
    pub altitude_m: Option<f64>,
    pub geoid_m: Option<f64>,
    pub differential_age_seconds: Option<f64>,
    pub differential_station: Option<u16>,
    pub navigation_status: Option<char>,
    pub extra: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Vtg {
    pub course_deg: Option<f64>,
    pub magnetic_course_deg: Option<f64>,
    pub speed_knots: Option<f64>,
    pub speed_kmh: Option<f64>,
    pub mode: Option<char>,
    pub extra: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Zda {
    /// Unlike most receivers, Furuno's add the zone to the time fields.
    pub local: Option<Label>,
    pub millisecond: u16,
    /// East of Greenwich.
    pub zone_minutes: i16,
    pub extra: Vec<String>,
}

impl Rmc {
    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            time: fields.optional(TimeOfDay::parse)?,
            valid: fields.required(letter)? == 'A',
            latitude: latitude(fields)?,
            longitude: longitude(fields)?,
            speed_knots: fields.optional(decimal)?,
            course_deg: fields.optional(decimal)?,
            date: fields.optional(Date::parse)?,
            magnetic_variation_deg: directed(fields, decimal, ["E", "W"])?,
            mode: fields.optional(letter)?,
            navigation_status: fields.optional(letter)?,
            extra: fields.extra(),
        })
    }
}

impl Gga {
    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            time: fields.optional(TimeOfDay::parse)?,
            latitude: latitude(fields)?,
            longitude: longitude(fields)?,
            quality: fields.required(integer)?,
            satellites: fields.optional(integer)?,
            hdop: fields.optional(decimal)?,
            altitude_m: with_unit(fields, "M")?,
            geoid_m: with_unit(fields, "M")?,
            differential_age_seconds: fields.optional(decimal)?,
            differential_station: fields.optional(integer)?,
            extra: fields.extra(),
        })
    }
}

impl Gll {
    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            latitude: latitude(fields)?,
            longitude: longitude(fields)?,
            time: fields.optional(TimeOfDay::parse)?,
            valid: fields.required(letter)? == 'A',
            mode: fields.optional(letter)?,
            extra: fields.extra(),
        })
    }
}

impl Gns {
    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            time: fields.optional(TimeOfDay::parse)?,
            latitude: latitude(fields)?,
            longitude: longitude(fields)?,
            modes: fields.required(Tag::new)?,
            satellites: fields.optional(integer)?,
            hdop: fields.optional(decimal)?,
            altitude_m: fields.optional(decimal)?,
            geoid_m: fields.optional(decimal)?,
            differential_age_seconds: fields.optional(decimal)?,
            differential_station: fields.optional(integer)?,
            navigation_status: fields.optional(letter)?,
            extra: fields.extra(),
        })
    }
}

impl Vtg {
    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            course_deg: with_unit(fields, "T")?,
            magnetic_course_deg: with_unit(fields, "M")?,
            speed_knots: with_unit(fields, "N")?,
            speed_kmh: with_unit(fields, "K")?,
            mode: fields.optional(letter)?,
            extra: fields.extra(),
        })
    }
}

impl Zda {
    /// The time with the zone undone.
    pub fn utc(&self) -> Option<Label> {
        Some(self.local?.plus_minutes(-i64::from(self.zone_minutes)))
    }

    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        let time = fields.optional(TimeOfDay::parse)?;
        let day = fields.optional(integer)?;
        let month = fields.optional(integer)?;
        let year = fields.optional(|text| integer(text).filter(|_| text.len() == 4))?;
        let local = match (time, day, month, year) {
            (Some(t), Some(day), Some(month), Some(year)) => {
                Some(Label::new(year, month, day, t.hour, t.minute, t.second).ok_or(fields.bad())?)
            }
            _ => None,
        };
        // The sign is taken from the text, since "-00" is no negative number.
        let mut west = false;
        let mut zone_part = |limit: i16| {
            fields.required(|text| {
                west |= text.starts_with('-');
                let value: i8 = if text.is_empty() { 0 } else { integer(text)? };
                Some(i16::from(value).abs()).filter(|&value| value <= limit)
            })
        };
        let zone = zone_part(23)? * 60 + zone_part(59)?;
        Ok(Self {
            local,
            millisecond: time.map_or(0, |time| time.millisecond),
            zone_minutes: if west { -zone } else { zone },
            extra: fields.extra(),
        })
    }
}

impl TimeOfDay {
    fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_at_checked(6)?;
        let [hour, minute, second] = pairs(whole)?;
        let millisecond = match fraction.as_bytes() {
            [] => 0,
            [b'.', places @ ..] => digits(places)? * 1000 / 10_i64.pow(places.len() as u32),
            _ => return None,
        };
        (hour < 24 && minute < 60 && second <= 60).then_some(Self {
            hour,
            minute,
            second,
            millisecond: millisecond as u16,
        })
    }
}

impl Date {
    /// `ddmmyy`. The receiver's calendar begins in 1999.
    fn parse(text: &str) -> Option<Self> {
        let [day, month, year] = pairs(text)?;
        let year = u16::from(year) + if year == 99 { 1900 } else { 2000 };
        NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?;
        Some(Self { year, month, day })
    }
}

impl Serialize for TimeOfDay {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [hour, minute, second] = [self.hour, self.minute, self.second].map(u16::from);
        let numbers = [hour, minute, second, self.millisecond];
        serialize_digits(*b"00:00:00.000", &numbers, serializer)
    }
}

impl Serialize for Date {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let numbers = [self.year, self.month.into(), self.day.into()];
        serialize_digits(*b"0000-00-00", &numbers, serializer)
    }
}

/// Writes one number over each run of zeros, several times faster than `write!`.
fn serialize_digits<S: Serializer, const N: usize>(
    mut pattern: [u8; N],
    numbers: &[u16],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    for (run, &(mut number)) in pattern.split_mut(|&byte| byte != b'0').zip(numbers) {
        for digit in run.iter_mut().rev() {
            *digit += (number % 10) as u8;
            number /= 10;
        }
    }
    serializer.serialize_str(str::from_utf8(&pattern).unwrap_or_default())
}

fn latitude(fields: &mut Fields) -> Parsed<Option<f64>> {
    directed(fields, |text| degrees(text, 90.0), ["N", "S"])
}

fn longitude(fields: &mut Fields) -> Parsed<Option<f64>> {
    directed(fields, |text| degrees(text, 180.0), ["E", "W"])
}

/// From `dddmm.mmmm`.
fn degrees(text: &str, limit: f64) -> Option<f64> {
    let (value, scale) = fixed_point(text).filter(|&(_, scale)| scale < 1 << 50)?;
    let (whole, minutes) = (value / (100 * scale), value % (100 * scale));
    let degrees = (whole * 60 * scale + minutes) as f64 / (60 * scale) as f64;
    (value >= 0 && minutes <= 60 * scale && degrees <= limit).then_some(degrees)
}

/// A magnitude, and then the letter that gives its sign.
fn directed(
    fields: &mut Fields,
    read: impl FnOnce(&str) -> Option<f64>,
    [positive, negative]: [&str; 2],
) -> Parsed<Option<f64>> {
    match (fields.optional(read)?, fields.text()) {
        (None, _) => Ok(None),
        (Some(value), side) if side == positive => Ok(Some(value)),
        (Some(value), side) if side == negative => Ok(Some(0.0 - value)),
        _ => Err(fields.bad()),
    }
}

/// A number, and then the letter of its unit.
fn with_unit(fields: &mut Fields, unit: &str) -> Parsed<Option<f64>> {
    let value = fields.optional(decimal)?;
    match fields.text() {
        found if found == unit || found.is_empty() => Ok(value),
        _ => Err(fields.bad()),
    }
}
