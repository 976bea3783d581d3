//! A PTP hardware clock's timestamp pin as the pulse source.

use super::PulseSource;
use crate::config::Settings;
use std::io;
use std::path::Path;

pub fn open(_: &Path, _: &Settings) -> io::Result<Box<dyn PulseSource>> {
    Err(io::ErrorKind::Unsupported.into())
}
