//! The newer half of the trace on its disk. It can block.

use crate::base::disk;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq)]
pub enum Opening {
    /// Keeps what is at the path as the older half.
    NewHalf,
    /// After a failure, which must not cost what was recorded before it.
    SameHalf,
}

#[derive(Default)]
pub struct TraceFile {
    path: PathBuf,
    /// `None` from a failed write until the next opening.
    file: Option<File>,
    /// What is at the path is not this half.
    is_to_be_replaced: bool,
    pub length: u64,
}

impl TraceFile {
    /// The error names the file, the cause and the remedy.
    pub fn append(
        &mut self,
        opening: Option<(Opening, PathBuf)>,
        text: &str,
    ) -> Result<(), String> {
        let opened = opening.map_or(Ok(()), |(opening, path)| self.open(opening, path));
        opened.and_then(|()| self.write(text)).map_err(|error| {
            // Half a line would damage the trace for whatever follows it.
            if let Some(file) = self.file.take() {
                let _ = file.set_len(self.length);
            }
            let cause = disk::explain(&error, "Name another path");
            format!("cannot write the trace {}: {cause}", self.path.display())
        })
    }

    fn write(&mut self, text: &str) -> io::Result<()> {
        if let Some(file) = &mut self.file {
            file.write_all(text.as_bytes())?;
            self.length += text.len() as u64;
        }
        Ok(())
    }

    fn open(&mut self, opening: Opening, path: PathBuf) -> io::Result<()> {
        (self.path, self.file, self.length) = (path, None, 0);
        self.is_to_be_replaced |= opening == Opening::NewHalf;
        let found = self.path.symlink_metadata();
        if self.is_to_be_replaced && found.is_ok_and(|file| file.is_file() && file.len() > 0) {
            let mut older = self.path.as_os_str().to_owned();
            older.push(".1");
            fs::rename(&self.path, older)?;
        }
        let file = OpenOptions::new()
            .write(true)
            .create(true)
            .truncate(self.is_to_be_replaced)
            .append(!self.is_to_be_replaced)
            .mode(0o640)
            .open(&self.path)?;
        self.length = file.metadata()?.len();
        (self.file, self.is_to_be_replaced) = (Some(file), false);
        Ok(())
    }
}
