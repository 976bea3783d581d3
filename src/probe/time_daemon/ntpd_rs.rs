//! ntpd-rs: its configuration. It does not say which source it has selected.

use super::{Config, Input, Kind, Refclock, TimeDaemon};
use crate::probe::process::Process;
use std::path::Path;

const DEFAULT_QUORUM: u32 = 3;

/// The quorum is given only if there are too few sources to reach it.
pub fn inspect(process: Option<&Process>, usual: &Path) -> TimeDaemon {
    let mut config = Config::of(process, "cl", &["c", "config"], usual);
    let path = config.path.clone();
    let table: toml::Table = config.text_of(&path).parse().unwrap_or_else(|_| {
        config.unread = Some(format!("{} is not valid TOML", path.display()));
        toml::Table::new()
    });
    let sources = table
        .get("source")
        .and_then(toml::Value::as_array)
        .map_or(&[][..], Vec::as_slice);
    let mode = |source: &toml::Value| source.get("mode")?.as_str().map(String::from);
    let quorum = || {
        table
            .get("synchronization")?
            .get("minimum-agreeing-sources")?
            .as_integer()?
            .try_into()
            .ok()
    };
    let has_pool = sources
        .iter()
        .filter_map(mode)
        .any(|mode| mode.ends_with("pool"));
    config.quorum = quorum()
        .or(Some(DEFAULT_QUORUM))
        .filter(|&quorum| !has_pool && sources.len() < quorum as usize);
    let sockets = sources
        .iter()
        .filter(|source| mode(source).as_deref() == Some("sock"));
    config.refclocks = sockets
        .filter_map(|source| source.get("path")?.as_str())
        .map(|socket| Refclock {
            input: Input::Sock(socket.into()),
            name: socket.into(),
            refid: "SOCK".into(),
            offset: 0.0,
            noselect: false,
            origin: path.display().to_string(),
        })
        .collect();
    TimeDaemon::new(Kind::NtpdRs, process, config, || {
        Err("see `ntp-ctl status`".into())
    })
}
