//! `gt87 doctor`. `facts` looks at the host and changes nothing; `diagnose` judges and does no I/O.

mod diagnose;
pub mod finding;
#[cfg(test)]
mod tests;

pub use finding::{Diagnosis, Fault};

use crate::base::exit::Outcome;
use crate::config::{ServerName, Settings};
use std::path::PathBuf;

/// What `doctor` can be told beyond the daemon's settings.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Checks", about = None, long_about = None)]
pub struct Options {
    /// Check which second the receiver names against this NTP server, which must not get its time
    /// from this receiver. Without it the witnesses are asked, and with none named nothing beyond
    /// this host is contacted
    #[arg(long, value_name = "NAME[:PORT]")]
    pub ntp_server: Option<ServerName>,
    /// Whose permissions to judge while no daemon runs
    /// [default: gt87 for a port named in /etc/gt87, otherwise you]
    #[arg(long, value_name = "NAME")]
    pub user: Option<String>,
    /// chronyd's configuration, while it is not running [default: the distribution's]
    #[arg(long, value_name = "PATH")]
    pub chrony_config: Option<PathBuf>,
    /// ntpd's configuration, while it is not running [default: the distribution's]
    #[arg(long, value_name = "PATH")]
    pub ntpd_config: Option<PathBuf>,
    /// ts2phc's configuration, while it is not running [default: the distribution's]
    #[arg(long, value_name = "PATH")]
    pub ts2phc_config: Option<PathBuf>,
}

/// Takes a few seconds, unless a daemon already knows the answer.
pub fn examine(settings: Settings, options: &Options) -> Outcome<Diagnosis> {
    crate::probe::gather(settings, options).map(|facts| diagnose::diagnose(&facts))
}
