//! Reads the values, line by line.

use super::fields::{comment, is_time_of_day, value, without_remark};
use super::layout::{Layout, time};
use super::units::Unit;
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
/// Whole frequencies lie this near to their mean, and offsets from one do not.
const SPREAD_OF_HERTZ: f64 = 0.01;

/// What is `None` is taken from the file.
#[derive(Default)]
pub struct Choices<'a> {
    pub kind: Option<Kind>,
    pub interval_s: Option<f64>,
    pub column: Option<&'a str>,
    pub unit: Option<Unit>,
}

pub struct Values {
    pub series: Series,
    /// How the file was understood, as the end of a sentence.
    pub description: String,
}

/// The caller adds the file's name to an error.
pub fn read(source: impl Read, choices: &Choices) -> Result<Values, String> {
    let (mut lines, mut head) = (Lines::new(source), Vec::new());
    while head.len() < LINES_TO_JUDGE_BY
        && let Some(line) = lines.next().map_err(|error| error.to_string())?
    {
        head.push(line.into_owned());
    }
    if head.first().is_some_and(|it| it.starts_with("gt87-trace")) {
        return Err("it is a trace, and not a file of values. Give a day of the history".into());
    }
    let layout = Layout::of(&head, choices.column)?;
    let name = layout.name.as_deref().unwrap_or("").to_lowercase();
    let unit = choices.unit.or(layout.unit).unwrap_or(Unit::Factor(1.0));

    let mut column = Column {
        layout: &layout,
        unit,
        preamble: &head[..layout.preamble],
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

    if unit == Unit::Hertz {
        divide_by_the_mean(&mut column.ended)?;
    }
    let is_frequency = name.contains("freq") || !matches!(unit, Unit::Factor(_));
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

fn divide_by_the_mean(segments: &mut [Vec<f64>]) -> Result<(), String> {
    let present = || segments.iter().flatten().filter(|it| !it.is_nan());
    let mean = present().sum::<f64>() / present().count() as f64;
    if present().any(|it| mean <= 0.0 || (it / mean - 1.0).abs() > SPREAD_OF_HERTZ) {
        return Err("its values are in Hz, but not all within 1% of one frequency. If they are offsets, \
                    give --kind frequency, and 1 over the frequency as --unit, such as 1e-7 for 10 MHz"
            .into());
    }
    (segments.iter_mut().flatten()).for_each(|it| *it = (*it - mean) / mean);
    Ok(())
}

fn describe(kind: Kind, unit: Unit, layout: &Layout) -> String {
    let mut text = match (kind, unit.factor()) {
        _ if unit == Unit::Hertz => "frequency, divided by its mean".into(),
        (Kind::Phase, _) if layout.has_unit_column => "phase in the unit after each value".into(),
        (Kind::Phase, 1.0) => "phase in seconds".into(),
        (Kind::Phase, unit) => format!("phase in units of {unit:e} s"),
        (Kind::Frequency, 1.0) => "fractional frequency".into(),
        (Kind::Frequency, unit) => format!("fractional frequency in units of {unit:e}"),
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
    unit: Unit,
    /// Logs repeat their header, and so do files that were joined.
    preamble: &'a [String],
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
        let plain: Option<f64> = (layout.columns == 1).then(|| line.parse().ok()).flatten();
        let value = match plain {
            Some(value) => value * self.unit.factor(),
            None if comment(line).is_some() || self.preamble.iter().any(|it| it == line) => {
                return Ok(());
            }
            None if line.trim().is_empty() => return Ok(()),
            // A spreadsheet's empty row. The times show whether a value is missing.
            None if layout.clock.is_some() && layout.separator.split(line).all(str::is_empty) => {
                return Ok(());
            }
            None => self.row(without_remark(line))?,
        };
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
            let missing = match (passed - clock.step).abs() <= clock.rounding {
                true => 0.0,
                false => (passed / clock.step).round() - 1.0,
            };
            if (0.0..LONGEST_GAP).contains(&missing) {
                (self.segment).extend(std::iter::repeat_n(f64::NAN, missing as usize));
                self.count += missing as usize;
            } else {
                self.ended.push(std::mem::take(&mut self.segment));
            }
        }
        // A counter changes its unit with its range.
        let unit = field(layout.column + 1).filter(|_| layout.has_unit_column);
        let unit = unit.and_then(Unit::named).unwrap_or(self.unit);
        let field = field(layout.column).unwrap_or("");
        (value(field).map(|it| it * unit.factor())).ok_or_else(|| {
            self.wrong(&format!(
                "\"{field:.40}\" is not a number. Begin a comment with #, and write NaN for a missing value"
            ))
        })
    }

    fn wrong(&self, why: &str) -> String {
        format!("line {}: {why}", self.line)
    }
}
