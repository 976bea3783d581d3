//! Works out from a file's first lines which column has the values, and which the time.

use super::fields::{Separator, comment, is_date, number, timestamp, value, without_remark};
use super::units::{self, Unit};
use crate::base::typed::did_you_mean;

/// Modified Julian Dates from 1968 to 2077.
const MJD: std::ops::Range<f64> = 40_000.0..80_000.0;
const NAMES_OF_VALUES: [&str; 3] = ["phase", "offset", "freq"];

pub struct Layout {
    pub separator: Separator,
    /// How many lines come before the first of data.
    pub preamble: usize,
    pub columns: usize,
    pub column: usize,
    pub name: Option<String>,
    pub unit: Option<Unit>,
    /// Each value is followed by its unit.
    pub has_unit_column: bool,
    pub clock: Option<Clock>,
}

/// The column that tells where rows are missing.
#[derive(Clone, Copy)]
pub struct Clock {
    pub column: usize,
    /// From one row to the next, in the column's own unit.
    pub step: f64,
    /// How far the column's few decimals can put a step off.
    pub rounding: f64,
    pub interval_s: f64,
}

impl Layout {
    pub fn of(lines: &[String], wanted: Option<&str>) -> Result<Self, String> {
        // A log's lines begin with words, so only a column that is asked for is taken from one.
        let is_log = wanted.is_some() && !lines.iter().any(|line| is_data(line));
        let is_data = |line: &str| is_data(line) || (is_log && has_a_number(line));
        let preamble = lines.iter().position(|line| is_data(line));
        let preamble = preamble.ok_or(
            "it has no line of numbers. Give a text file with one number a line, or with columns. If its lines begin with words, give --column",
        )?;
        let data = lines[preamble..].iter().filter(|line| is_data(line));
        let data: Vec<_> = data.map(|line| without_remark(line)).collect();
        let mut separator = Separator::of(data[0]);
        let header = lines[..preamble].iter().rfind(|it| !it.trim().is_empty());
        let names = |separator: Separator| -> Vec<&str> {
            let header = header.map_or("", |line| comment(line).unwrap_or(line));
            separator.names(header)
        };
        let rows = |separator: Separator| -> Vec<Vec<&str>> {
            let rows = data.iter().map(|line| separator.split(line).collect());
            rows.collect()
        };
        if separator == Separator::Character(',')
            && names(separator).len() != 2
            && has_decimal_commas(&rows(separator))
        {
            separator = Separator::Spaces;
        }
        let (rows, mut names) = (rows(separator), names(separator));
        let columns = rows[0].len();
        if columns == 1 {
            names = Vec::from_iter(header.map(|line| comment(line).unwrap_or(line).trim()));
        }
        if names.len() != columns {
            names.clear();
        }

        let (mut clock, mut first) = (None::<Clock>, 0);
        let unit_after = |column: usize| rows[0].get(column + 1).and_then(|it| Unit::named(it));
        let last = columns - 1 - usize::from(columns > 1 && unit_after(columns - 2).is_some());
        while first < last && !names.get(first).is_some_and(|it| names_values(it)) {
            let is_timestamp = timestamp(rows[0][first]).is_some();
            match Clock::of(&rows, first, names.get(first).unwrap_or(&"")) {
                None if !is_timestamp && number(rows[0][first]).is_some() => break,
                // A counter that follows time stamps may be of anything.
                _ if clock.is_some_and(|it| number(rows[0][it.column]).is_none()) => first += 1,
                found => (clock, first) = (found.or(clock), first + 1),
            }
        }
        let column = match wanted {
            Some(wanted) => find(wanted, &names, columns)?,
            None => guess(&rows, first, &names)?,
        };
        Ok(Self {
            separator,
            preamble,
            columns,
            column,
            name: names.get(column).map(|&name| name.into()),
            unit: unit_after(column).or_else(|| Unit::of_values(names.get(column)?)),
            has_unit_column: unit_after(column).is_some(),
            clock: clock.filter(|clock| clock.column != column),
        })
    }
}

impl Clock {
    fn of(rows: &[Vec<&str>], column: usize, name: &str) -> Option<Self> {
        let times = rows.iter().map(|row| time(row.get(column)?));
        let times: Vec<f64> = times.collect::<Option<_>>()?;
        let mut steps: Vec<_> = times.windows(2).map(|it| it[1] - it[0]).collect();
        steps.sort_by(f64::total_cmp);
        let median = *steps.get(steps.len().checked_sub(1)? / 2)?;
        let is_mjd = MJD.contains(&times[0]) && median < 0.5 && rows[0][column].len() > 9;
        let decimals = rows.iter().filter_map(|row| row[column].split_once('.'));
        let decimals = decimals.map(|(_, digits)| digits.len()).max().unwrap_or(0);
        let rounding = f64::from(is_mjd) * 1.01 * 0.1_f64.powi(decimals as i32);
        // The mean, since the column may have few decimals.
        let count = steps.len();
        steps.retain(|step| (step - median).abs() < rounding.max(median / 4.0));
        let step = steps.iter().sum::<f64>() / steps.len() as f64;
        let unit = match number(rows[0][column]) {
            Some(_) if is_mjd => 86_400.0,
            Some(first) => units::of_times(name, first).unwrap_or(1.0),
            None => 1.0,
        };
        let seconds = step * unit;
        let is_even = steps.len() * 3 >= count * 2 && seconds >= 0.999e-3;
        is_even.then(|| Self {
            column,
            step,
            rounding,
            interval_s: match (seconds / seconds.round() - 1.0).abs() < 0.01 {
                true => seconds.round(),
                false => format!("{seconds:.2e}").parse().unwrap_or(seconds),
            },
        })
    }
}

pub fn time(field: &str) -> Option<f64> {
    number(field).or_else(|| timestamp(field))
}

/// A header may have a number among its words, as in "Tau0 = 1", but does not begin with one.
fn is_data(line: &str) -> bool {
    let fields: Vec<_> = Separator::of(line).split(without_remark(line)).collect();
    let is_known = |field: &&str| value(field).or(timestamp(field)).is_some() || is_date(field);
    comment(line).is_none()
        && fields.first().is_some_and(is_known)
        && (fields.iter().any(|field| number(field).is_some())
            || fields.len() == 1 && fields[0].eq_ignore_ascii_case("nan"))
}

fn has_a_number(line: &str) -> bool {
    let mut fields = Separator::of(line).split(without_remark(line));
    comment(line).is_none() && fields.any(|field| number(field).is_some())
}

/// Two columns of digits, of which the first does not count the rows.
fn has_decimal_commas(rows: &[Vec<&str>]) -> bool {
    let is_fraction = |row: &Vec<&str>| match row[..] {
        [whole, fraction] => {
            whole.parse::<i64>().is_ok()
                && fraction.starts_with(|it: char| it.is_ascii_digit())
                && !fraction.contains('.')
        }
        _ => row.len() == 1,
    };
    rows.iter().all(is_fraction) && Clock::of(rows, 0, "").is_none()
}

fn names_values(name: &str) -> bool {
    let name = name.to_lowercase();
    NAMES_OF_VALUES.iter().any(|word| name.contains(word))
}

fn find(wanted: &str, names: &[&str], columns: usize) -> Result<usize, String> {
    let by_name = names.iter().position(|it| it.eq_ignore_ascii_case(wanted));
    let by_number = || wanted.parse::<usize>().ok()?.checked_sub(1);
    let found = by_name.or_else(by_number).filter(|&it| it < columns);
    found.ok_or_else(|| {
        let offer = did_you_mean(wanted, names.iter().copied());
        let known = list(0..columns, names);
        format!("it has no column {wanted}. Give --column one of {known}.{offer}")
    })
}

fn guess(rows: &[Vec<&str>], first: usize, names: &[&str]) -> Result<usize, String> {
    let has_numbers = |&column: &usize| {
        (rows.iter()).any(|row| row.get(column).is_some_and(|it| number(it).is_some()))
    };
    let candidates: Vec<_> = (first..rows[0].len()).filter(has_numbers).collect();
    let named = candidates.iter().copied();
    let named = named.filter(|&column| names.get(column).is_some_and(|it| names_values(it)));
    match (&candidates[..], &named.collect::<Vec<_>>()[..]) {
        ([only], _) | (_, [only]) => Ok(*only),
        ([], _) => Err("none of its columns has values, only times or words".into()),
        _ => Err(format!(
            "several of its columns could be the values. Choose with --column among {}",
            list(candidates.into_iter(), names)
        )),
    }
}

fn list(columns: impl Iterator<Item = usize>, names: &[&str]) -> String {
    let each = columns.take(12).map(|column| match names.get(column) {
        Some(name) => format!("{} ({name:.30})", column + 1),
        None => (column + 1).to_string(),
    });
    each.collect::<Vec<_>>().join(", ")
}
