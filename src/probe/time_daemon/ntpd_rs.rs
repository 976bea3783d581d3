//! ntpd-rs: its configuration. It does not say which source it has selected.

use super::{Config, Input, Kind, Refclock, TimeDaemon};
use crate::probe::process::Process;
use std::path::Path;
use toml::Value;

const DEFAULT_QUORUM: u32 = 3;

/// The quorum is given only if there are too few sources to reach it.
pub fn inspect(process: Option<&Process>, usual: &Path) -> TimeDaemon {
    let mut config = Config::of(process, "cl", &["c", "config"], usual);
    let path = config.path.clone();
    let table: toml::Table = config.text_of(&path).parse().unwrap_or_else(|_| {
        config.unread = Some(format!("{} is not valid TOML", path.display()));
        toml::Table::new()
    });
    let sources = table.get("source").and_then(Value::as_array);
    let sources = sources.map_or(&[][..], Vec::as_slice);
    let mut has_pool = false;
    for source in sources {
        let text = |key| source.get(key).and_then(Value::as_str);
        has_pool |= text("mode").is_some_and(|mode| mode.ends_with("pool"));
        if let (Some("sock"), Some(socket)) = (text("mode"), text("path")) {
            config.refclocks.push(Refclock {
                input: Input::Sock(socket.into()),
                name: socket.into(),
                refid: "SOCK".into(),
                offset: 0.0,
                noselect: false,
                prefer: false,
                as_pulse: false,
                origin: path.display().to_string(),
            });
        }
    }
    let named = || {
        let section = table.get("synchronization")?;
        u32::try_from(section.get("minimum-agreeing-sources")?.as_integer()?).ok()
    };
    let quorum = named().unwrap_or(DEFAULT_QUORUM);
    config.quorum = (!has_pool && sources.len() < quorum as usize).then_some(quorum);
    TimeDaemon::new(Kind::NtpdRs, process, config, || {
        Err("see `ntp-ctl status`".into())
    })
}
