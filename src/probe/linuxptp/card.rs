//! Finds the card of a Raspberry Pi CM4 or CM5 among the clocks in use.

use crate::device::phc::is_polled;
use crate::probe::files::entries;
use crate::probe::process::{self, Process};
use crate::probe::time_daemon::TimeDaemon;
use std::path::{Path, PathBuf};

/// A clock whose driver polls for the pulse, and the programs that may read it at a bad moment.
#[derive(Debug, Default)]
pub struct PolledCard {
    pub device: PathBuf,
    /// The file and the line of chronyd's `refclock PHC` for it.
    pub refclock: Option<String>,
    pub phc2sys_runs: bool,
}

/// Each of `names` is a clock's device or an interface.
pub fn polled_card<'a>(
    mut names: impl Iterator<Item = &'a str>,
    processes: &[Process],
    time_daemons: &[TimeDaemon],
) -> Option<PolledCard> {
    let device = names.find_map(polled_clock)?;
    let mut refclocks = time_daemons.iter().flat_map(|daemon| &daemon.config.phcs);
    let refclock = refclocks.find(|(name, _)| polled_clock(name).is_some());
    Some(PolledCard {
        device,
        refclock: refclock.map(|(_, origin)| origin.clone()),
        phc2sys_runs: process::local(processes, "phc2sys").next().is_some(),
    })
}

fn polled_clock(name: &str) -> Option<PathBuf> {
    let device = if name.starts_with('/') {
        name.into()
    } else {
        // This clock belongs to the interface's PHY.
        let clocks = entries(format!("/sys/class/net/{name}/phydev/ptp"));
        Path::new("/dev").join(clocks.first()?.file_name()?)
    };
    is_polled(&device).then_some(device)
}
