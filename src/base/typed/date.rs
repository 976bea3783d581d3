//! Dates, with or without a time of day.

use super::word::tidy;
use chrono::{DateTime, Month, NaiveDate, NaiveTime};

const FORM: &str = "write a date as year-month-day, such as 2027-06-01 or 2027-06-01T12:00:00Z";

/// In POSIX seconds. A date alone is its first second, and a time without a zone is UTC.
pub fn moment(text: &str) -> Result<i64, String> {
    let text = tidy(text);
    let Some(colon) = text.find(':') else {
        return Ok(date(&text)?.and_time(NaiveTime::MIN).and_utc().timestamp());
    };
    let (day, time) = text.split_at(text[..colon].rfind([' ', 't']).ok_or(FORM)?);
    let (day, time) = (date(day)?, time[1..].replace(' ', ""));
    let (time, zone) = time.split_at(time.find(['+', '-', 'z', 'u', 'g']).unwrap_or(time.len()));
    let zone = match zone {
        "" | "z" | "utc" | "gmt" => "+00",
        offset => offset,
    };
    let text = format!("{day} {time} {zone}");
    let formats = ["%F %T%.f %#z", "%F %R %#z"].into_iter();
    let mut moments = formats.filter_map(|format| DateTime::parse_from_str(&text, format).ok());
    Ok(moments.next().ok_or(FORM)?.timestamp())
}

fn date(text: &str) -> Result<NaiveDate, String> {
    let is_compact = text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit());
    let parts: Vec<_> = match is_compact {
        true => vec![&text[..4], &text[4..6], &text[6..]],
        false => text
            .split(['-', '/', '.', ',', ' '])
            .filter(|part| !part.is_empty())
            .collect(),
    };
    let (one, other) = match parts[..] {
        [year, month, day] if is_year(year) => (named(year, month, day), None),
        [first, second, year] if is_year(year) => {
            (named(year, second, first), named(year, first, second))
        }
        _ => return Err(FORM.into()),
    };
    match (one, other) {
        (Some(one), Some(other)) if one != other => Err(format!(
            "it is ambiguous, since the day or the month could come first. Write it as year-month-day: {one} or {other}"
        )),
        _ => one
            .or(other)
            .ok_or_else(|| format!("there is no such day; {FORM}")),
    }
}

fn is_year(text: &str) -> bool {
    text.len() == 4 && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn named(year: &str, month: &str, day: &str) -> Option<NaiveDate> {
    let by_name = || Some(month.parse::<Month>().ok()?.number_from_month());
    let mut ordinals = ["st", "nd", "rd", "th"].into_iter();
    let day = ordinals
        .find_map(|ending| day.strip_suffix(ending))
        .unwrap_or(day);
    let month = month.parse().ok().or_else(by_name)?;
    NaiveDate::from_ymd_opt(year.parse().ok()?, month, day.parse().ok()?)
}
