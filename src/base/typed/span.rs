//! Lengths of time.

use super::number::{Number, Unit, unknown_unit};
use super::word::tidy;
use crate::time::Span;

const FORM: &str = "write a number and its unit, such as 150ns, 2.5us, 300ms, 10s or 2h";

/// In nanoseconds. A month is 30.44 days, and a year 365.25.
const UNITS: [Unit; 10] = [
    ("ns nsec nsecs nanos nanosecond nanoseconds", "1"),
    ("us usec usecs micros microsecond microseconds", "1000"),
    ("ms msec msecs millis millisecond milliseconds", "1000000"),
    ("s sec secs second seconds", "1000000000"),
    ("m min mins minute minutes", "60000000000"),
    ("h hr hrs hour hours", "3600000000000"),
    ("d day days", "86400000000000"),
    ("w wk wks week weeks", "604800000000000"),
    ("month months mo", "2630016000000000"),
    ("y yr yrs year years", "31557600000000000"),
];

/// `300ms`, `-2.5 µs`, `1h 30m`, `01:30:00`. A bare number is refused, since its unit would be a guess.
pub fn span(text: &str) -> Result<Span, String> {
    let (sign, terms) = terms(text)?;
    let add = |sum: i128, term: &Number| Some(sum.saturating_add(term.whole()?));
    let nanos = terms.iter().try_fold(0, add);
    let nanos = nanos.ok_or("it is finer than a nanosecond")?;
    let nanos = i64::try_from(nanos).map_err(|_| "it is longer than 292 years")?;
    Ok(Span::from_nanos(nanos * i64::from(sign)))
}

/// As [`span`], for a value that is going to be rounded.
pub fn nanoseconds(text: &str) -> Result<f64, String> {
    let (sign, terms) = terms(text)?;
    Ok(terms.iter().map(|term| term.float()).sum::<f64>() * f64::from(sign))
}

/// The sign, and the nanoseconds of each number with its unit.
fn terms(text: &str) -> Result<(i8, Vec<Number>), String> {
    let text = tidy(text);
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text).trim_start();
    let with_units = match unsigned.split(':').collect::<Vec<_>>()[..] {
        [hours, minutes, seconds] => format!("{hours}h{minutes}m{seconds}s"),
        [first, second]
            if [first, second]
                .iter()
                .all(|part| part.parse::<u32>().is_ok()) =>
        {
            return Err(format!(
                "{unsigned} is ambiguous. Write {first}h{second}m or {first}m{second}s"
            ));
        }
        _ if unsigned.parse() == Ok(0.0) => "0s".into(),
        // ISO 8601 writes two hours as PT2H.
        _ => unsigned.strip_prefix("pt").unwrap_or(unsigned).into(),
    };
    let (mut terms, mut rest) = (Vec::new(), &*with_units);
    while terms.is_empty() || !rest.is_empty() {
        let unsigned = Number::split(rest)?.filter(|_| !rest.starts_with(['-', '+']));
        let (number, after) = unsigned.ok_or(FORM)?;
        let next = after.trim_start_matches(char::is_alphabetic);
        let unit = &after[..after.len() - next.len()];
        let term = number.of_unit(unit, &UNITS);
        terms.push(term.ok_or_else(|| unknown_unit(unit, &UNITS, FORM))?);
        rest = next
            .trim_start_matches([' ', ','])
            .trim_start_matches("and ");
    }
    Ok((sign, terms))
}
