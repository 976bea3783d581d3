//! Lengths as an operator writes them.

const METRES_PER_FOOT: f64 = 0.3048;

/// The number at the start, and what follows it.
pub fn split_number(text: &str) -> Option<(f64, &str)> {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let number = text[..text.len() - rest.len()].parse().ok()?;
    Some((number, rest.trim()))
}

pub fn in_metres(number: f64, unit: &str) -> Option<f64> {
    match unit {
        "m" => Some(number),
        "ft" => Some(number * METRES_PER_FOOT),
        _ => None,
    }
}

/// A bare number is in metres too.
pub fn metres(text: &str) -> Option<f64> {
    match split_number(text)? {
        (number, "") => Some(number),
        (number, unit) => in_metres(number, unit),
    }
}

/// Below the least, the rounding of a held position alone could pass for a move.
pub fn tolerance(text: &str) -> Result<f64, &'static str> {
    metres(text)
        .filter(|metres| (10.0..=1000.0).contains(metres))
        .ok_or("write a length from 10m to 1000m")
}
