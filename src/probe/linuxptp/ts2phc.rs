//! The ts2phc that takes its time from NMEA.

use super::options::Options;
use super::version::Version;
use crate::probe::process::{self, Process};
use std::path::{Path, PathBuf};

const CONFIGS: [&str; 3] = [
    "/etc/linuxptp/ts2phc.cfg",
    "/etc/linuxptp/ts2phc.conf",
    "/etc/ts2phc.conf",
];

#[derive(Debug, Default)]
pub struct Ts2phc {
    pub is_running: bool,
    pub version: Option<Version>,
    pub options: Options,
    /// The leap file, and when it expires or why it cannot be used.
    pub leap_file: Option<(PathBuf, Result<i64, String>)>,
}

/// `None` unless there is a ts2phc that takes the time from NMEA. An error if its file is unreadable.
pub fn ts2phc(processes: &[Process], named: Option<&Path>) -> Option<Result<Ts2phc, String>> {
    let lines =
        process::local(processes, "ts2phc").map(|process| (process, process.command_line("cfls")));
    let mut running = lines.peekable();
    let (process, options) = if running.peek().is_some() {
        let (process, line) = running.find(|(_, line)| line.value(&["s"]) == Some("nmea"))?;
        (Some(process), Options::of_process(process, line, "c"))
    } else {
        let file = named.or_else(|| CONFIGS.iter().map(Path::new).find(|path| path.exists()))?;
        (None, Options::of_file(file))
    };
    Some(options.map(|options| Ts2phc {
        is_running: process.is_some(),
        version: Version::of("ts2phc", process),
        leap_file: options.global("leapfile").map(PathBuf::from).map(|path| {
            let expires = crate::base::leap_file::read_whole(&path).map(|table| table.expires);
            (path, expires)
        }),
        options,
    }))
}

impl Ts2phc {
    /// Its TCP source of NMEA; without one it opens a serial port.
    pub fn remote_port(&self) -> Option<u16> {
        self.options.global("ts2phc.nmea_remote_host")?;
        self.options.global("ts2phc.nmea_remote_port")?.parse().ok()
    }
}
