//! A cable's delay, from a time or from its length.

use crate::base::typed::{self, LENGTH_UNITS, did_you_mean, is_same_word, tidy};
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
    let text = tidy(text);
    let nanos = typed::nanoseconds(&text).ok().filter(|_| !is_length(&text));
    let nanos = nanos.map_or_else(|| of_length(&text), Ok)?;
    if nanos.round().abs() > LONGEST_NS {
        return Err("the receiver can make up for 100us at most".into());
    }
    Ok(Span::from_nanos(nanos.round() as i64))
}

/// `30m` is no half hour.
fn is_length(text: &str) -> bool {
    typed::quantity(text, &LENGTH_UNITS, "").is_ok()
}

/// In nanoseconds.
fn of_length(text: &str) -> Result<f64, String> {
    let (number, rest) = typed::Number::split(text)?.ok_or(BOTH_FORMS)?;
    let (unit, cable) = rest.split_once(['@', ',', ' ']).unwrap_or((rest, ""));
    let cable = cable.trim_start_matches(['@', ',', ' ']);
    let cable = cable.trim_start_matches("of ").trim_start_matches("at ");
    let metres = number
        .of_unit(unit, &LENGTH_UNITS)
        .map(typed::Number::float);
    let metres = metres.filter(|&metres| metres >= 0.0 && !cable.is_empty());
    let metres = metres.ok_or_else(|| match ["ns", "us", "m", "ft"] {
        usual if usual.contains(&unit) => BOTH_FORMS.into(),
        usual => format!("{BOTH_FORMS}.{}", did_you_mean(unit, usual)),
    })?;
    Ok(metres / (LIGHT_METRES_PER_NANOSECOND * velocity_factor(cable)?))
}

fn velocity_factor(text: &str) -> Result<f64, String> {
    let name = text.trim_end_matches("/u");
    let listed = CABLES.iter().find(|(known, _)| is_same_word(name, known));
    let given = typed::quantity(text, &[("", "1"), ("c", "1"), ("%", "0.01")], "");
    let factor = (listed.map(|&(_, factor)| factor)).or(given.ok().map(typed::Number::float));
    let factor = factor.filter(|factor| (0.4..=1.0).contains(factor));
    factor.ok_or_else(|| {
        let names = CABLES.map(|(name, _)| name);
        format!(
            "after the length, write a velocity factor from 0.4 to 1, or one of {}.{}",
            names.join(", "),
            did_you_mean(text, names)
        )
    })
}
