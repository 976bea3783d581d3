//! Lengths.

use super::number::{Unit, quantity};

pub const LENGTH_UNITS: [Unit; 4] = [
    ("m metre metres meter meters", "1"),
    ("ft foot feet '", "0.3048"),
    ("cm", "0.01"),
    ("km", "1000"),
];

/// A bare number is in metres too.
pub fn metres(text: &str, form: &str) -> Result<f64, String> {
    let units = [&LENGTH_UNITS[..], &[("", "1")]].concat();
    Ok(quantity(text, &units, form)?.float())
}
