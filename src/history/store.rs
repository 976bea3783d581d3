//! Adds rows to the files, and removes old files. It can block.

use super::days::{self, day_of, file_name};
use super::row::{HEADER, Row};
use crate::base::disk;
use crate::time::{SECONDS_PER_DAY, Span};
use nix::sys::statvfs::statvfs;
use nix::unistd::{AccessFlags, access};
use std::fmt::Write as _;
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// More than one write adds, and so more than a crash can leave unfinished.
const LONGEST_TAIL: u64 = 1 << 20;

#[derive(Clone)]
pub struct Store {
    pub folder: PathBuf,
    pub keep: Span,
}

impl Store {
    /// Cuts off what a crash left unfinished, and finds out early whether writing will fail.
    pub fn prepare(&self) -> Result<(), String> {
        let prepare = || {
            self.make_folder()?;
            access(&self.folder, AccessFlags::W_OK)?;
            for (_, path) in days::files(&self.folder)? {
                let _ = open_to_add(&path, false);
            }
            let room = statvfs(&self.folder)?;
            match room.blocks() > 0 && room.blocks_available() == 0 {
                true => Err(io::Error::from_raw_os_error(libc::ENOSPC)),
                false => Ok(()),
            }
        };
        prepare().map_err(|error| self.explain(&error))
    }

    /// Returns how many of the rows are stored now, and what kept the others from that.
    pub fn add(&self, rows: &[Row]) -> (usize, Result<(), String>) {
        // First, since it may make the room.
        let removed = self.make_folder().and_then(|()| self.remove_old(rows));
        let mut stored = 0;
        let mut days = rows.chunk_by(|one, other| day_of(one.unix) == day_of(other.unix));
        let added = days.try_for_each(|rows| self.add_to_day(rows).map(|()| stored += rows.len()));
        (stored, removed.and(added).map_err(|it| self.explain(&it)))
    }

    fn explain(&self, error: &io::Error) -> String {
        let cause = disk::explain(
            error,
            "Set `state-dir` to a directory that this user may write",
        );
        format!(
            "cannot write the history in {}: {cause}",
            self.folder.display()
        )
    }

    /// The page and `gt87 history` read it as other users, whatever the daemon's umask.
    fn make_folder(&self) -> io::Result<()> {
        if self.folder.is_dir() {
            return Ok(());
        }
        fs::create_dir_all(&self.folder)?;
        fs::set_permissions(&self.folder, Permissions::from_mode(0o755))
    }

    fn add_to_day(&self, rows: &[Row]) -> io::Result<()> {
        let day = day_of(rows[0].unix);
        let parts = (1..=u8::MAX).map(|part| self.folder.join(file_name(day, part)));
        let mut usable = parts.filter_map(|path| open_to_add(&path, true).transpose());
        let (file, length) = usable.next().ok_or(ErrorKind::AlreadyExists)??;
        let mut text = String::new();
        if length == 0 {
            file.set_permissions(Permissions::from_mode(0o644))?;
            text = format!("{HEADER}\n");
        }
        rows.iter().for_each(|row| _ = writeln!(text, "{row}"));
        let written = file.write_all_at(text.as_bytes(), length);
        (written.and_then(|()| file.sync_data())).inspect_err(|_| drop(file.set_len(length)))
    }

    /// Only a served second is trusted to tell a file's age. Without one, the files are counted.
    fn remove_old(&self, rows: &[Row]) -> io::Result<()> {
        let (files, keep) = (days::files(&self.folder)?, self.keep.round_seconds().0);
        let mut days: Vec<_> = files.iter().map(|&(day, _)| day).collect();
        days.dedup();
        let first_kept = match rows.iter().rfind(|row| row.reason.is_none()) {
            Some(served) => Some(day_of(served.unix - keep)),
            None => (days.into_iter()).nth_back((keep / SECONDS_PER_DAY) as usize + 1),
        };
        let mut old = files.iter().filter(|&&(day, _)| Some(day) < first_kept);
        old.try_for_each(|(_, path)| fs::remove_file(path))
    }
}

/// The file and the length of its whole lines, to which it has been cut. `None` if it is not as this
/// version writes one, such as after an editor saved it; it then stays as it is.
fn open_to_add(path: &Path, create: bool) -> io::Result<Option<(File, u64)>> {
    let mut options = File::options();
    let file = options.read(true).write(true).create(create).open(path)?;
    let (header, found) = (format!("{HEADER}\n"), file.metadata()?.len());
    let mut head = vec![0; found.min(header.len() as u64) as usize];
    file.read_exact_at(&mut head, 0)?;
    if !header.as_bytes().starts_with(&head) {
        return Ok(None);
    }
    let mut last = [b'\n'];
    file.read_at(&mut last, found.saturating_sub(1))?;
    if last == *b"\n" {
        return Ok(Some((file, found)));
    }
    let from = found.saturating_sub(LONGEST_TAIL);
    let mut tail = vec![0; (found - from) as usize];
    file.read_exact_at(&mut tail, from)?;
    let length = match memchr::memrchr(b'\n', &tail) {
        Some(end) => from + end as u64 + 1,
        None if from == 0 => 0,
        None => return Ok(None),
    };
    file.set_len(length)?;
    Ok(Some((file, length)))
}
