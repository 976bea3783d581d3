//! The ptp4l that has our socket.

use super::options::Options;
use super::version::Version;
use crate::probe::process::{self, Process};
use std::path::Path;

const CONFIGS: [&str; 2] = ["/etc/linuxptp/ptp4l.conf", "/etc/ptp4l.conf"];

#[derive(Debug, Default)]
pub struct Ptp4l {
    pub is_running: bool,
    pub version: Option<Version>,
    pub options: Options,
    /// It does not use the card's stamps.
    pub stamps_in_software: bool,
}

/// One that runs, or else the file that is named or usual, since a wrong file keeps it from running.
pub fn ptp4l(processes: &[Process], socket: &Path, named: Option<&Path>) -> Option<Ptp4l> {
    let running = process::local(processes, "ptp4l").find_map(|process| {
        let options = Options::of_process(process, process.command_line("filp"), "i").ok()?;
        // The default address differs between versions.
        let is_ours = options.global("uds_address").is_none_or(|address| {
            process.resolve(address).canonicalize().ok() == socket.canonicalize().ok()
        });
        is_ours.then_some((Some(process), options))
    });
    let (process, options) = running.or_else(|| {
        let file = named.or_else(|| CONFIGS.iter().map(Path::new).find(|path| path.exists()))?;
        Some((None, Options::of_file(file).ok()?))
    })?;
    Some(Ptp4l {
        is_running: process.is_some(),
        version: Version::of("ptp4l", process),
        stamps_in_software: options.global("time_stamping") == Some("software")
            || process.is_some_and(|process| process.args.iter().any(|word| word == "-S")),
        options,
    })
}

impl Ptp4l {
    /// Known only while it runs.
    pub fn domain(&self) -> Option<i64> {
        let domain = self.options.number("domainNumber").unwrap_or(0);
        self.is_running.then_some(domain)
    }
}
