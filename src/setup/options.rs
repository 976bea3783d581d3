//! What `setup` can be told beyond the daemon's settings.

use crate::config::choice;
use crate::config::values::span_between;
use crate::time::Span;
use std::path::PathBuf;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Set-up", about = None, long_about = None)]
pub struct Options {
    /// Ask nothing: listen to the free ports, pass over the offers, and carry out the plan
    #[arg(long, short)]
    pub yes: bool,
    /// Show the plan, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Print one JSON object; all else goes to standard error
    #[arg(long)]
    pub json: bool,
    /// Put the files and services back as they were before the first run
    #[arg(long, conflicts_with = "survey")]
    pub undo: bool,
    /// Write the files, and call no service manager
    #[arg(long)]
    pub no_start: bool,
    /// At the end, start a survey of the antenna's position that lasts this long, such as 2h
    #[arg(long, value_name = "TIME", value_parser = survey_minutes)]
    pub survey: Option<u32>,
    /// Put everything back if the time daemon has not selected the receiver after this long
    #[arg(long, value_name = "TIME", default_value = "20m", value_parser = span_between("1s", "1day"))]
    pub timeout: Span,
    /// The time daemon to feed, if the host has several
    #[arg(long, value_name = "NAME", value_parser = choice::of::<Flavour>())]
    pub time_daemon: Option<Flavour>,
    /// chronyd's configuration [default: the distribution's]
    #[arg(long, value_name = "PATH")]
    pub chrony_config: Option<PathBuf>,
    /// ntpd's configuration [default: the distribution's]
    #[arg(long, value_name = "PATH", conflicts_with = "chrony_config")]
    pub ntpd_config: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Flavour {
    #[value(alias = "chronyd")]
    Chrony,
    Ntpsec,
    /// Classic ntpd
    #[value(alias = "ntp")]
    Ntpd,
}

impl Flavour {
    pub fn name(self) -> &'static str {
        match self {
            Self::Chrony => "chrony",
            Self::Ntpsec => "NTPsec",
            Self::Ntpd => "ntpd",
        }
    }
}

/// Rounds up, since the receiver counts in minutes.
pub fn survey_minutes(text: &str) -> Result<u32, String> {
    let seconds = span_between("1s", "7days")(text)?.as_wait().as_secs();
    Ok(seconds.div_ceil(60) as u32)
}
