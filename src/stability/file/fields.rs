//! The fields of one line, and what each holds.

use crate::base::typed;
use chrono::{NaiveTime, Timelike};

const TIME_OF_DAY: &str = "%H:%M:%S%.f";
/// What people and programs write for a value that is missing.
const GAPS: [&str; 9] = ["", "-", "?", "na", "n/a", "#n/a", "null", "none", "nan"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Character(char),
    Spaces,
}

impl Separator {
    pub fn of(line: &str) -> Self {
        let unquoted: String = line.split('"').step_by(2).collect();
        let has = |it: &char| unquoted.trim().contains(*it);
        // In "1 0,5" the comma is a decimal one.
        let spaces_separate = || {
            let mut parts = unquoted.split(',');
            parts.any(|part| part.split_whitespace().filter_map(number).count() > 1)
        };
        match [';', '\t', ','].into_iter().find(has) {
            Some(',') if spaces_separate() => Self::Spaces,
            found => found.map_or(Self::Spaces, Self::Character),
        }
    }

    pub fn split(self, line: &str) -> impl Iterator<Item = &str> {
        let mut is_quoted = false;
        let separates = move |character: char| {
            is_quoted ^= character == '"';
            !is_quoted
                && match self {
                    Self::Character(separator) => character == separator,
                    Self::Spaces => character.is_whitespace(),
                }
        };
        (line.split(separates))
            .filter(move |field| self != Self::Spaces || !field.is_empty())
            .map(|field| field.trim().trim_matches(['"', '\'']).trim())
    }
}

/// The text of a comment, if the whole line is one.
pub fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let is_gap = || line.eq_ignore_ascii_case("#n/a");
    let is_comment = line.starts_with(['#', '%', ';', '*', '!']) || line.starts_with("//");
    (is_comment && !is_gap()).then(|| line.trim_start_matches(['#', '%', ';', '*', '!', '/']))
}

pub fn without_remark(line: &str) -> &str {
    match line.split_once('#') {
        Some((data, remark)) if !remark.starts_with("N/A") => data,
        _ => line,
    }
}

pub fn number(field: &str) -> Option<f64> {
    let respelt = || {
        let plain = field.replace('\u{2212}', "-").replace(',', ".");
        plain.replace(['d', 'D'], "e").parse().ok()
    };
    let number: Option<f64> = field.parse().ok().or_else(respelt);
    number.filter(|number| number.is_finite())
}

/// NaN for a gap.
pub fn value(field: &str) -> Option<f64> {
    let is_gap = || GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(field));
    number(field).or_else(|| is_gap().then_some(f64::NAN))
}

pub fn is_time_of_day(field: &str) -> bool {
    NaiveTime::parse_from_str(field, TIME_OF_DAY).is_ok()
}

/// A date, a time of day or both, in seconds.
pub fn timestamp(field: &str) -> Option<f64> {
    if number(field).is_some() {
        return None;
    }
    let fraction = field.rsplit_once(':').and_then(|(_, rest)| {
        let digits = rest
            .split_once('.')?
            .1
            .split(|it: char| !it.is_ascii_digit());
        format!("0.{}", digits.into_iter().next()?).parse().ok()
    });
    let of_day = NaiveTime::parse_from_str(field, TIME_OF_DAY).ok();
    let of_day = of_day.map(|time| time.num_seconds_from_midnight().into());
    let whole = of_day.or_else(|| typed::moment(field).ok())?;
    Some(whole as f64 + fraction.unwrap_or(0.0))
}
