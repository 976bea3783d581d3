//! The names of the files: `2027-01-31.csv`, and `2027-01-31.2.csv` if that one cannot be added to.

use crate::time::{Label, SECONDS_PER_DAY};
use std::io;
use std::path::{Path, PathBuf};

/// Days since 1970.
pub fn day_of(unix: i64) -> i64 {
    unix.div_euclid(SECONDS_PER_DAY)
}

/// Parts count from 1.
pub fn file_name(day: i64, part: u8) -> String {
    let date = Label::from_unix(day * SECONDS_PER_DAY).to_string();
    match part {
        1 => format!("{date:.10}.csv"),
        _ => format!("{date:.10}.{part}.csv"),
    }
}

/// Each file's day and path, oldest first. They may have been gzipped. Other files are not ours.
pub fn files(folder: &Path) -> io::Result<Vec<(i64, PathBuf)>> {
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let place = path.file_name().and_then(|name| parse(name.to_str()?));
        files.extend(place.map(|place| (place, path)));
    }
    // If a day's file was gzipped while in use, the plain one has the later rows.
    files.sort_by_key(|(place, path)| (*place, path.extension().is_some_and(|it| it == "csv")));
    Ok(Vec::from_iter(
        files.into_iter().map(|((day, _), path)| (day, path)),
    ))
}

fn parse(name: &str) -> Option<(i64, u8)> {
    let name = name.strip_suffix(".gz").unwrap_or(name);
    let stem = name.strip_suffix(".csv")?;
    let (date, part) = stem.split_once('.').unwrap_or((stem, "1"));
    let midnight = date
        .parse::<chrono::NaiveDate>()
        .ok()?
        .and_hms_opt(0, 0, 0)?;
    let (day, part) = (day_of(midnight.and_utc().timestamp()), part.parse().ok()?);
    (file_name(day, part) == name).then_some((day, part))
}
