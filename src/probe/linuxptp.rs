//! How ts2phc and ptp4l are configured, by file and command line together.

use super::files::read_config;
use super::process::{self, Process};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const TS2PHC_CONFIGS: [&str; 3] = [
    "/etc/linuxptp/ts2phc.cfg",
    "/etc/linuxptp/ts2phc.conf",
    "/etc/ts2phc.conf",
];

#[derive(Debug, Default)]
pub struct Ts2phc {
    pub is_running: bool,
    /// Its file, or else "its command line".
    pub origin: String,
    /// Its TCP source of NMEA; without one it opens a serial port.
    pub remote_port: Option<u16>,
    /// The leap file, and when it expires or why it cannot be used.
    pub leap_file: Option<(PathBuf, Result<i64, String>)>,
}

/// `None` unless there is a ts2phc that takes the time from NMEA. An error if its file is unreadable.
pub fn ts2phc(processes: &[Process], named: Option<&Path>) -> Option<Result<Ts2phc, String>> {
    let lines =
        process::local(processes, "ts2phc").map(|process| (process, process.command_line("cfls")));
    let mut running = lines.peekable();
    let (file, overrides, is_running) = if running.peek().is_some() {
        let (process, line) = running.find(|(_, line)| line.value(&["s"]) == Some("nmea"))?;
        let file = line.value(&["f"]).map(|path| process.resolve(path));
        (file, line.options, true)
    } else {
        let mut usual = TS2PHC_CONFIGS.iter().map(Path::new);
        let file = named.or_else(|| usual.find(|path| path.exists()))?;
        (Some(file.to_owned()), Vec::new(), false)
    };
    Some(options(file.as_deref(), overrides).map(|options| {
        Ts2phc {
            is_running,
            origin: file.map_or("its command line".into(), |file| file.display().to_string()),
            remote_port: options
                .get("ts2phc.nmea_remote_port")
                .filter(|_| options.contains_key("ts2phc.nmea_remote_host"))
                .and_then(|port| port.parse().ok()),
            leap_file: options.get("leapfile").map(PathBuf::from).map(|path| {
                let expires = crate::base::leap_file::read_whole(&path).map(|table| table.expires);
                (path, expires)
            }),
        }
    }))
}

/// The domain of the running ptp4l that has this socket.
pub fn ptp4l_domain(processes: &[Process], socket: &Path) -> Option<u8> {
    process::local(processes, "ptp4l").find_map(|process| {
        let line = process.command_line("filp");
        let file = line.value(&["f"]).map(|path| process.resolve(path));
        let options = options(file.as_deref(), line.options).ok()?;
        // The default address differs between versions.
        let is_ours = |address: &String| {
            process.resolve(address).canonicalize().ok() == socket.canonicalize().ok()
        };
        let domain = options
            .get("domainNumber")
            .map_or(Some(0), |domain| domain.parse().ok());
        domain.filter(|_| options.get("uds_address").is_none_or(is_ours))
    })
}

/// The options that matter here are global, so sections can be ignored.
fn options(
    file: Option<&Path>,
    overrides: Vec<(String, String)>,
) -> Result<BTreeMap<String, String>, String> {
    let text = file.map(read_config).transpose()?.unwrap_or_default();
    let pairs = text
        .lines()
        .filter_map(|line| line.trim().split_once(char::is_whitespace));
    Ok(pairs
        .map(|(name, value)| (name.into(), value.trim().into()))
        .chain(overrides)
        .collect())
}
