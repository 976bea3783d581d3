//! Parsers for the receiver's settings. Their errors say what to write instead.

use crate::base::typed::{self, Unit, is_same_word, tidy};
use crate::esip::SatelliteMasks;
use crate::receiver::Frequency;
use crate::time::Span;

/// In milliseconds.
pub fn pulse_width(text: &str) -> Result<u16, String> {
    let width = typed::span(text)?;
    (1..=500)
        .find(|&millis| Span::from_millis(i64::from(millis)) == width)
        .ok_or_else(|| "write whole milliseconds from 1ms to 500ms".into())
}

pub fn frequency(text: &str) -> Result<Frequency, String> {
    const FORM: &str = "write whole hertz from 4kHz (10Hz on later models) to 40MHz with the unit, such as 10MHz; or off";
    const UNITS: [Unit; 3] = [
        ("Hz hertz", "1"),
        ("kHz k kilohertz", "1000"),
        ("MHz M megahertz", "1000000"),
    ];
    if is_nothing(text) {
        return Ok(Frequency::Off);
    }
    let hertz = typed::quantity(text, &UNITS, FORM)?.float();
    let whole = hertz.round();
    let fits = (10.0..=40e6).contains(&whole) && (hertz - whole).abs() < 1e-3;
    Ok(fits.then_some(Frequency::Hertz(whole as u32)).ok_or(FORM)?)
}

pub fn satellites(text: &str) -> Result<SatelliteMasks, &'static str> {
    const FORM: &str = "write `none`, or numbers with commas between them: \
        1 to 32 for GPS, 33 to 51 for SBAS, 65 to 92 for GLONASS, 93 to 99 for QZSS, E1 to E36 for Galileo";
    let mut masks = SatelliteMasks::default();
    let text = tidy(text);
    if is_nothing(&text) && text != "0" {
        return Ok(masks);
    }
    let list = text.trim_matches(['[', ']']).replace(';', ",");
    let list = list.replace(" -", "-").replace("- ", "-");
    for item in list.trim_end_matches(',').split(',') {
        for range in item.trim().split(' ') {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let is_galileo = first.starts_with(['e', 'E']);
            let (first, last) = match is_galileo {
                true => (&first[1..], last.strip_prefix(['e', 'E']).unwrap_or(last)),
                false => (first, last),
            };
            let number = |text| typed::whole::<u8>(text, "", "").map_err(|_| FORM);
            let numbers = number(first)?..=number(last)?;
            if numbers.is_empty() {
                return Err(FORM);
            }
            for number in numbers {
                let (mask, first) = match number {
                    1..=36 if is_galileo => (&mut masks.galileo, 1),
                    _ if is_galileo => return Err(FORM),
                    1..=32 => (&mut masks.gps, 1),
                    33..=51 => (&mut masks.sbas, 33),
                    65..=92 => (&mut masks.glonass, 65),
                    93..=99 => (&mut masks.qzss, 93),
                    _ => return Err(FORM),
                };
                *mask |= 1 << (number - first);
            }
        }
    }
    Ok(masks)
}

fn is_nothing(text: &str) -> bool {
    is_same_word(text, "none") || typed::switch(text) == Ok(false)
}
