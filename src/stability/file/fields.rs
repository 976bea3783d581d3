//! The fields of one line, and what each holds.

use crate::base::typed;
use chrono::{NaiveTime, Timelike};

const TIMES_OF_DAY: [&str; 2] = ["%H:%M:%S%.f", "%I:%M:%S%.f %p"];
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

    /// The names in a header. Between spaces, a unit in brackets belongs to the word before it.
    pub fn names(self, header: &str) -> Vec<&str> {
        if self != Self::Spaces || header.contains('"') {
            return self.split(header).collect();
        }
        let (mut names, mut rest) = (Vec::new(), header.trim());
        while !rest.is_empty() {
            let mut spaces = rest.match_indices(char::is_whitespace).map(|(at, _)| at);
            let end = spaces.find(|&at| !rest[at..].trim_start().starts_with(['(', '[']));
            let (name, after) = rest.split_at(end.unwrap_or(rest.len()));
            names.push(name);
            rest = after.trim_start();
        }
        names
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

/// Three numbers, even if they do not show which is the day and which the month.
pub fn is_date(field: &str) -> bool {
    let mut parts = field.split(['.', '/', '-']);
    parts.clone().count() == 3 && parts.all(|part| part.parse::<u16>().is_ok())
}

pub fn is_time_of_day(field: &str) -> bool {
    time_of_day(field).is_some() && typed::moment(field).is_err()
}

/// It passes over a date.
fn time_of_day(field: &str) -> Option<i64> {
    let after_date = field.split_once(' ').filter(|(date, _)| is_date(date));
    let time = after_date.map_or(field, |(_, time)| time.trim());
    let mut times = TIMES_OF_DAY
        .iter()
        .map(|it| NaiveTime::parse_from_str(time, it));
    Some(
        times
            .find_map(Result::ok)?
            .num_seconds_from_midnight()
            .into(),
    )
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
    let whole = typed::moment(field).ok().or_else(|| time_of_day(field))?;
    Some(whole as f64 + fraction.unwrap_or(0.0))
}
