//! Reads the values, line by line.

use super::fields::{comment, is_time_of_day, value, without_remark};
use super::layout::{Layout, time};
use crate::base::lines::Lines;
use crate::stability::series::{Kind, Series};
use std::io::Read;

/// Counting the gaps. They take 400 MB.
const MOST_VALUES: usize = 50_000_000;
const LINES_TO_JUDGE_BY: usize = 1000;
/// A longer gap ends the segment instead of being filled.
const LONGEST_GAP: f64 = 100_000.0;
/// Squares of larger values would overflow.
const LARGEST_VALUE: f64 = 1e100;
const UNITS: [(&str, f64); 7] = [
    ("ms", 1e-3),
    ("us", 1e-6),
    ("µs", 1e-6),
    ("ns", 1e-9),
    ("ps", 1e-12),
    ("ppm", 1e-6),
    ("ppb", 1e-9),
];

/// What is `None` is taken from the file.
#[derive(Default)]
pub struct Choices<'a> {
    pub kind: Option<Kind>,
    pub interval_s: Option<f64>,
    pub column: Option<&'a str>,
    /// What each value is multiplied by.
    pub unit: Option<f64>,
}

pub struct Values {
    pub series: Series,
    /// How the file was understood, as the end of a sentence.
    pub description: String,
}

/// What a value in the unit of this name is multiplied by.
pub fn unit(name: &str) -> Result<f64, String> {
    let mut units = UNITS.iter().chain(&[("s", 1.0), ("1", 1.0)]);
    let found = units.find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
    Ok(found
        .ok_or("the units are s, ms, us, ns and ps, and for a frequency 1, ppm and ppb")?
        .1)
}

/// The caller adds the file's name to an error.
pub fn read(source: impl Read, choices: &Choices) -> Result<Values, String> {
    let (mut lines, mut head) = (Lines::new(source), Vec::new());
    while head.len() < LINES_TO_JUDGE_BY
        && let Some(line) = lines.next().map_err(|error| error.to_string())?
    {
        head.push(line.into_owned());
    }
    let layout = Layout::of(&head, choices.column)?;
    let name = layout.name.as_deref().unwrap_or("").to_lowercase();
    let mut words = name.split(|it: char| !it.is_alphabetic());
    let named_unit = words.find_map(|word| UNITS.iter().find(|(name, _)| *name == word));
    let unit = (choices.unit).unwrap_or(named_unit.map_or(1.0, |&(_, unit)| unit));

    let mut column = Column {
        layout: &layout,
        unit,
        line: layout.preamble,
        count: 0,
        last_time: None,
        ended: Vec::new(),
        segment: Vec::new(),
    };
    (head[layout.preamble..].iter()).try_for_each(|line| column.take(line))?;
    while let Some(line) = lines.next().map_err(|error| error.to_string())? {
        column.take(&line)?;
    }
    column.ended.push(column.segment);

    let is_frequency = ["freq", "ppm", "ppb"].iter().any(|it| name.contains(it));
    let kind = choices.kind.unwrap_or(match is_frequency {
        true => Kind::Frequency,
        false => Kind::Phase,
    });
    let interval_s = (choices.interval_s).or(layout.clock.map(|clock| clock.interval_s));
    Ok(Values {
        series: Series::of(kind, column.ended, interval_s.unwrap_or(1.0)),
        description: describe(kind, unit, &layout),
    })
}

fn describe(kind: Kind, unit: f64, layout: &Layout) -> String {
    let mut text = match kind {
        Kind::Phase if unit == 1.0 => "phase in seconds".into(),
        Kind::Phase => format!("phase in units of {unit:e} s"),
        Kind::Frequency if unit == 1.0 => "fractional frequency".into(),
        Kind::Frequency => format!("fractional frequency in units of {unit:e}"),
    };
    if layout.columns > 1 {
        text += &format!(", from column {}", layout.column + 1);
    }
    if let Some(clock) = layout.clock {
        text += &format!(", with gaps found by column {}", clock.column + 1);
    }
    text
}

struct Column<'a> {
    layout: &'a Layout,
    unit: f64,
    line: usize,
    count: usize,
    last_time: Option<f64>,
    ended: Vec<Vec<f64>>,
    segment: Vec<f64>,
}

impl Column<'_> {
    fn take(&mut self, line: &str) -> Result<(), String> {
        self.line += 1;
        let layout = self.layout;
        let plain = (layout.columns == 1).then(|| line.parse().ok()).flatten();
        let value = match plain {
            Some(value) => value,
            None if comment(line).is_some() || layout.header.as_deref() == Some(line) => {
                return Ok(());
            }
            None if line.trim().is_empty() => return Ok(()),
            // A spreadsheet's empty row. The times show whether a value is missing.
            None if layout.clock.is_some() && layout.separator.split(line).all(str::is_empty) => {
                return Ok(());
            }
            None => self.row(without_remark(line))?,
        };
        let value: f64 = value * self.unit;
        if value.abs() > LARGEST_VALUE {
            return Err(self.wrong("its value is too large. Write NaN for a missing one"));
        }
        self.segment.push(value);
        self.count += 1;
        match self.count > MOST_VALUES {
            true => Err(format!(
                "it has more than the limit of {MOST_VALUES} values. Give a part of it"
            )),
            false => Ok(()),
        }
    }

    fn row(&mut self, line: &str) -> Result<f64, String> {
        let layout = self.layout;
        let field = |column| layout.separator.split(line).nth(column);
        let (found, expected) = (layout.separator.split(line).count(), layout.columns);
        if found != expected {
            return Err(self.wrong(&format!(
                "the first row has {expected} columns, but it has {found}. Mend or remove the line"
            )));
        }
        if let Some(clock) = layout.clock
            && let Some(time) = field(clock.column).and_then(time)
            && let Some(last) = self.last_time.replace(time)
        {
            let passed_midnight = time < last && field(clock.column).is_some_and(is_time_of_day);
            let passed = time - last + if passed_midnight { 86_400.0 } else { 0.0 };
            let missing = (passed / clock.step).round() - 1.0;
            if (0.0..LONGEST_GAP).contains(&missing) {
                (self.segment).extend(std::iter::repeat_n(f64::NAN, missing as usize));
                self.count += missing as usize;
            } else {
                self.ended.push(std::mem::take(&mut self.segment));
            }
        }
        let field = field(layout.column).unwrap_or("");
        value(field).ok_or_else(|| {
            self.wrong(&format!(
                "\"{field:.40}\" is not a number. Begin a comment with #, and write NaN for a missing value"
            ))
        })
    }

    fn wrong(&self, why: &str) -> String {
        format!("line {}: {why}", self.line)
    }
}
