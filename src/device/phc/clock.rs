//! Reads a PTP hardware clock against the system clock.

use super::ioctl::{self, Sandwich};
use crate::time::{Span, Stamp};
use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

type Method = fn(&File) -> nix::Result<Vec<Sandwich>>;

/// Best first. A driver may lack any but the last, and the first can fail now and then.
const METHODS: [(&str, Method); 3] = [
    ("PTP_SYS_OFFSET_PRECISE", ioctl::read_precisely),
    ("PTP_SYS_OFFSET_EXTENDED", ioctl::read_in_driver),
    ("PTP_SYS_OFFSET", ioctl::read_by_turns),
];

/// One instant by both clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CrossStamp {
    pub phc: Stamp,
    pub system: Stamp,
    /// How far `system` can be out, either way.
    pub uncertainty: Span,
}

pub struct Phc {
    pub(super) file: File,
    pub(super) capabilities: libc::ptp_clock_caps,
}

impl Phc {
    pub fn open_to_read(path: &Path) -> io::Result<Self> {
        Self::open(path, false)
    }

    pub(super) fn open(path: &Path, write: bool) -> io::Result<Self> {
        // The path may name a FIFO or a serial port by mistake.
        let file = File::options()
            .read(true)
            .write(write)
            .custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY)
            .open(path)?;
        let capabilities = ioctl::capabilities(&file).map_err(|_| {
            io::Error::other(
                "it is not a PTP clock. `ethtool -T INTERFACE` gives the N of /dev/ptpN",
            )
        })?;
        Ok(Self { file, capabilities })
    }

    pub fn cross_stamp(&self) -> io::Result<CrossStamp> {
        self.read().map(|(_, cross)| cross)
    }

    /// Also names the method that worked.
    pub(super) fn read(&self) -> io::Result<(&'static str, CrossStamp)> {
        let mut failure = nix::Error::EAGAIN;
        for (name, method) in METHODS {
            match method(&self.file).map(quickest) {
                Ok(Some(cross)) => return Ok((name, cross)),
                Ok(None) => {}
                Err(error) => failure = error,
            }
        }
        Err(failure.into())
    }
}

/// A reading that took less than no time spans a step of the system clock.
pub(super) fn quickest(readings: Vec<Sandwich>) -> Option<CrossStamp> {
    let crosses = readings
        .into_iter()
        .filter(|[before, _, after]| before <= after)
        .map(|[before, phc, after]| {
            let uncertainty = Span::from_nanos((after - before).nanos() / 2);
            CrossStamp {
                phc,
                system: before + uncertainty,
                uncertainty,
            }
        });
    crosses.min_by_key(|cross| cross.uncertainty)
}
