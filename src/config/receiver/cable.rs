//! A cable's delay, from a time or from its length.

use crate::receiver::length::{in_metres, split_number};
use crate::time::Span;

const LIGHT_METRES_PER_NANOSECOND: f64 = 0.299_792_458;
const LONGEST_NS: f64 = 100_000.0;
const BOTH_FORMS: &str = "write a time, such as 150ns, or a length with a cable type or \
    velocity factor, such as 30m@RG-58 or 100ft@0.85";

/// Nominal velocity factors. The RG types are those with a solid polyethylene dielectric,
/// except RG-6, which is foam, and RG-142 and RG-316, which are PTFE.
const CABLES: [(&str, f64); 12] = [
    ("RG-6", 0.83),
    ("RG-58", 0.66),
    ("RG-59", 0.66),
    ("RG-142", 0.695),
    ("RG-174", 0.66),
    ("RG-213", 0.66),
    ("RG-214", 0.66),
    ("RG-316", 0.695),
    ("LMR-200", 0.83),
    ("LMR-240", 0.84),
    ("LMR-400", 0.85),
    ("LMR-600", 0.87),
];

/// Positive for a real cable, in whole nanoseconds.
pub fn delay(text: &str) -> Result<Span, String> {
    let (number, rest) = split_number(text).ok_or(BOTH_FORMS)?;
    let (unit, cable) = rest.split_once(['@', ',', ' ']).unwrap_or((rest, ""));
    let cable = cable.trim_start_matches(['@', ' ']);
    let nanos = match (unit, in_metres(number, unit)) {
        ("ns", _) if cable.is_empty() => number,
        ("us" | "µs", _) if cable.is_empty() => number * 1000.0,
        (_, Some(metres)) if metres >= 0.0 && !cable.is_empty() => {
            metres / (LIGHT_METRES_PER_NANOSECOND * velocity_factor(cable)?)
        }
        _ => return Err(BOTH_FORMS.into()),
    };
    if nanos.round().abs() > LONGEST_NS {
        return Err("the receiver can make up for 100us at most".into());
    }
    Ok(Span::from_nanos(nanos.round() as i64))
}

fn velocity_factor(text: &str) -> Result<f64, String> {
    let plain = |name: &str| name.replace(['-', ' '], "").to_ascii_uppercase();
    let factor = match split_number(text) {
        Some((factor, "")) => Some(factor),
        Some((percent, "%")) => Some(percent / 100.0),
        _ => CABLES
            .iter()
            .find(|(name, _)| plain(name) == plain(text))
            .map(|&(_, factor)| factor),
    };
    let factor = factor.filter(|factor| (0.4..=1.0).contains(factor));
    factor.ok_or_else(|| {
        let cables = CABLES.map(|(name, _)| name).join(", ");
        format!("after the length, write a velocity factor from 0.4 to 1, or one of {cables}")
    })
}
