//! `gt87 config`

mod consumers;
mod show;

use super::{Invocation, print};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::text::printable;
use crate::config::Settings;
use crate::config::file::DEFAULT_PATH;
use std::path::PathBuf;

/// Check or print the settings, or the matching lines for a time daemon
///
/// Each command reads the same file and takes the same flags as `gt87 run`. None changes anything.
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Check that `gt87 run` would accept the settings; exit with 78 if not
    Check {
        /// The file to check; the same as --config
        #[arg(value_name = "FILE", conflicts_with = "config")]
        config_file: Option<PathBuf>,
        #[command(flatten)]
        settings: Settings,
    },
    /// Print the settings in effect, as a configuration file
    Show(Flags),
    /// Print the lines for chrony.conf
    Chrony(Flags),
    /// Print the lines for NTPsec's ntp.conf
    Ntpsec(Flags),
    /// Print the lines for classic ntpd's ntp.conf
    #[command(alias = "ntp")]
    Ntpd(Flags),
    /// Print the lines for the ntp.toml of ntpd-rs
    NtpdRs(Flags),
}

#[derive(clap::Args)]
struct Flags {
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args, invocation: &Invocation) -> Outcome {
    print(&match args.action {
        Action::Check { settings, .. } => check(&settings, invocation)?,
        Action::Show(_) => show::settings(invocation)?,
        Action::Chrony(flags) => consumers::chrony(&flags.settings.outputs)?,
        Action::Ntpsec(flags) => consumers::ntpsec(&flags.settings.outputs),
        Action::Ntpd(flags) => consumers::ntpd(&flags.settings.outputs),
        Action::NtpdRs(flags) => consumers::ntpd_rs(&flags.settings.outputs)?,
    })
}

fn check(settings: &Settings, invocation: &Invocation) -> Outcome<String> {
    let file = invocation.file.as_ref();
    let file = file.map(|(path, _)| printable(&path.to_string_lossy()).into_owned());
    settings.check().map_err(|failure| {
        let message = match &file {
            Some(file) => format!("{file}: {failure}"),
            None if settings.line.device.is_none() => {
                format!("{failure} ({DEFAULT_PATH}, which does not exist)")
            }
            None => failure.message,
        };
        Failure::new(Code::Config, message)
    })?;
    Ok(match file {
        Some(file) => format!("{file} is valid.\n"),
        None => "The flags are valid; no file was read.\n".into(),
    })
}
