//! Reads the rows of a period, from the files and from what the daemon has yet to write.

use super::days::{self, day_of};
use super::row::{BadRow, HEADER, Row, VERSION};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::lines::Lines;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The daemon's answer to `history`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Unwritten {
    pub folder: Option<PathBuf>,
    /// Whether it keeps a history.
    pub is_on: bool,
    /// As they will be in a file. Some may be there already.
    pub rows: Vec<String>,
}

pub struct Source {
    /// The folder, or one file.
    pub path: PathBuf,
    /// `None` if no daemon answered. It is asked before the files are read, so that no row is missed.
    pub daemon: Option<Unwritten>,
}

pub fn is_history_file(path: &Path) -> bool {
    // Reading from a pipe would take its first lines away.
    let file = path.is_file().then(|| File::open(path).ok()).flatten();
    file.is_some_and(|file| matches!(Lines::new(file).next(), Ok(Some(line)) if line == HEADER))
}

impl Source {
    /// Hands over the rows of these POSIX seconds, oldest first. Returns a warning for each file that is damaged.
    pub fn read(&self, period: Range<i64>, mut each: impl FnMut(&Row)) -> Outcome<Vec<String>> {
        let lines = self.daemon.iter().flat_map(|daemon| &daemon.rows);
        let unwritten: Vec<_> = lines.filter_map(|line| Row::parse(line).ok()).collect();
        let seconds: HashSet<_> = unwritten.iter().map(|row| row.unix).collect();
        let earliest = seconds.iter().copied().min();
        let (mut stored, mut warnings) = (HashSet::new(), Vec::new());
        let mut each = |row: &Row| {
            if period.contains(&row.unix) {
                each(row);
            }
        };
        for path in self.files(&period)? {
            let warning = read_file(&path, |row| {
                each(&row);
                let is_recent = earliest.is_some_and(|earliest| row.unix >= earliest);
                if is_recent && seconds.contains(&row.unix) {
                    stored.insert((row.unix, row.pulse_raw_ns, row.reason));
                }
            });
            warnings.extend(warning?.map(|it| format!("{}: {it}", path.display())));
        }
        let is_new =
            |row: &&Row| !stored.contains(&(row.unix, row.pulse_raw_ns, row.reason.clone()));
        unwritten.iter().filter(is_new).for_each(each);
        Ok(warnings)
    }

    fn files(&self, period: &Range<i64>) -> Outcome<Vec<PathBuf>> {
        if self.path.is_file() {
            return Ok(vec![self.path.clone()]);
        }
        let is_on = self.daemon.as_ref().is_some_and(|daemon| daemon.is_on);
        let files = match days::files(&self.path) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                return Err(unreadable(&self.path, &error));
            }
            files => files.unwrap_or_default(),
        };
        if files.is_empty() && !is_on {
            let message = format!(
                "there is no history in {}. Set `history = \"7d\"` in gt87.toml and run `gt87 reload`, or give the daemon's --state-dir",
                self.path.display()
            );
            return Err(Failure::new(Code::NoInput, message));
        }
        let days = day_of(period.start)..=day_of(period.end - 1);
        let wanted = files.into_iter().filter(|(day, _)| days.contains(day));
        let paths = wanted.map(|(_, path)| path);
        Ok(paths.filter(|path| !is_a_copy(path)).collect())
    }
}

/// Whether it was gzipped with the original kept. The daemon may instead have begun the day anew.
fn is_a_copy(path: &Path) -> bool {
    let first_row = |path: &Path| {
        let mut lines = Lines::new(File::open(path).ok()?);
        lines.next().ok()?;
        lines.next().ok()?.map(String::from)
    };
    path.extension().is_some_and(|it| it == "gz")
        && first_row(&path.with_extension("")).is_some_and(|row| Some(row) == first_row(path))
}

/// Returns what is wrong with it, if its other rows can still be used.
fn read_file(path: &Path, mut each: impl FnMut(Row)) -> Outcome<Option<String>> {
    let mut lines = match File::open(path) {
        Ok(file) => Lines::new(file),
        // The daemon has just removed it for its age.
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(unreadable(path, &error)),
    };
    let mut damaged = 0_u64;
    loop {
        match lines.next() {
            Ok(Some(line)) if line.is_empty() || line.starts_with("label,") => {}
            Ok(Some(line)) => match Row::parse(&line) {
                Ok(row) => each(row),
                Err(BadRow::Damaged) => damaged += 1,
                Err(BadRow::LaterVersion(later)) => {
                    return Ok(Some(format!(
                        "it has version {later} of the format, and this gt87 reads version {VERSION}, so it is left out. Upgrade gt87"
                    )));
                }
            },
            Ok(None) => break,
            Err(error) if error.kind() == ErrorKind::FileTooLarge => damaged += 1,
            Err(error) => return Ok(Some(format!("the rest is left out, since {error}"))),
        }
    }
    Ok((damaged > 0).then(|| {
        format!("{damaged} of its lines are cut short or not as gt87 wrote them, and are left out")
    }))
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    let (code, remedy) = match error.kind() {
        ErrorKind::PermissionDenied => (Code::NoPerm, "Try again as root"),
        _ => (Code::IoErr, "Check the disk"),
    };
    Failure::new(
        code,
        format!("cannot read {}: {error}. {remedy}", path.display()),
    )
}
