//! Where lines of text go: the logs, and the pulse's edges.

use super::pty::Pty;
use crate::base::exit::{Code, Failure, Outcome};
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

/// A file that takes whole lines, one write each.
pub struct LineFile {
    path: PathBuf,
    file: File,
}

impl LineFile {
    pub fn create(path: PathBuf) -> Outcome<Self> {
        let file = File::create(&path).map_err(|error| {
            let message = format!("cannot create {}: {error}", path.display());
            Failure::new(Code::CantCreate, message)
        })?;
        Ok(Self { path, file })
    }

    pub fn open_existing(path: PathBuf) -> Outcome<Self> {
        let flags = libc::O_NOCTTY | libc::O_NONBLOCK;
        let opened = File::options().append(true).custom_flags(flags).open(&path);
        let file = opened.map_err(|error| {
            let remedy = "name an existing file or device, or a FIFO that has a reader";
            let message = format!("cannot open {}: {error}; {remedy}", path.display());
            Failure::new(Code::CantCreate, message)
        })?;
        Ok(Self { path, file })
    }

    pub fn write(&mut self, line: &str) -> Outcome {
        match self.file.write_all(line.as_bytes()) {
            Err(error) if error.kind() != io::ErrorKind::WouldBlock => {
                let message = format!("cannot write to {}: {error}", self.path.display());
                Err(Failure::new(Code::IoErr, message))
            }
            _ => Ok(()),
        }
    }
}

pub enum PulseSink {
    Pty(Pty),
    File(LineFile),
}

impl PulseSink {
    pub fn path(&self) -> &Path {
        match self {
            Self::Pty(pty) => pty.path(),
            Self::File(file) => &file.path,
        }
    }

    pub fn write(&mut self, line: &str) -> Outcome {
        match self {
            Self::Pty(pty) => pty.send(line.as_bytes()),
            Self::File(file) => file.write(line)?,
        }
        Ok(())
    }
}
