//! Parsers for the receiver's settings. Their errors say what to write instead.

use crate::esip::SatelliteMasks;
use crate::receiver::Frequency;
use crate::receiver::length::split_number;
use crate::time::Span;
use clap::builder::{PossibleValuesParser, TypedValueParser};

pub fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|(name, _)| name)).try_map(move |given| {
        let choice = choices.iter().find(|(name, _)| *name == given);
        choice.map(|&(_, value)| value).ok_or("no such choice")
    })
}

/// In milliseconds.
pub fn pulse_width(text: &str) -> Result<u16, &'static str> {
    let width = text.parse::<Span>().ok();
    (1..=500)
        .find(|&millis| Some(Span::from_millis(i64::from(millis))) == width)
        .ok_or("write whole milliseconds from 1ms to 500ms")
}

pub fn frequency(text: &str) -> Result<Frequency, &'static str> {
    const FORM: &str = "write whole hertz from 4kHz to 40MHz with the unit, such as 10MHz; or off";
    if text == "off" {
        return Ok(Frequency::Off);
    }
    let (number, unit) = split_number(text).ok_or(FORM)?;
    let hertz = match unit.to_ascii_lowercase().as_str() {
        "hz" => number,
        "khz" => number * 1e3,
        "mhz" => number * 1e6,
        _ => return Err(FORM),
    };
    let whole = hertz.round();
    let fits = (4e3..=40e6).contains(&whole) && (hertz - whole).abs() < 1e-3;
    fits.then_some(Frequency::Hertz(whole as u32)).ok_or(FORM)
}

pub fn satellites(text: &str) -> Result<SatelliteMasks, &'static str> {
    const FORM: &str = "write `none`, or numbers with commas between them: \
        1 to 32 for GPS, 33 to 51 for SBAS, 65 to 92 for GLONASS, 93 to 99 for QZSS";
    let mut masks = SatelliteMasks::default();
    if text == "none" {
        return Ok(masks);
    }
    for word in text.split(',') {
        let number: u8 = word.trim().parse().map_err(|_| FORM)?;
        let (mask, first) = match number {
            1..=32 => (&mut masks.gps, 1),
            33..=51 => (&mut masks.sbas, 33),
            65..=92 => (&mut masks.glonass, 65),
            93..=99 => (&mut masks.qzss, 93),
            _ => return Err(FORM),
        };
        *mask |= 1 << (number - first);
    }
    Ok(masks)
}
