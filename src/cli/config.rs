//! `gt87 config`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::{note, print};
use crate::base::text::printable;
use crate::config::{DEFAULT_PATH, Given, Settings, Sources, consumers, flags, show};
use std::path::{Path, PathBuf};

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
    #[command(args = flags::of::<Settings>())]
    Check {
        /// The file to check; the same as --config
        #[arg(id = "config_file", value_name = "FILE", conflicts_with = "config")]
        file: Option<PathBuf>,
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
#[command(args = flags::of::<Settings>())]
struct Flags {}

pub fn run(args: Args, mut flags: Given) -> Outcome {
    if let Action::Check { file: Some(file) } = &args.action {
        flags.insert("config".into(), vec![file.into()]);
    }
    let sources = Sources::read(flags)?;
    let settings = sources.merge()?;
    print(&match args.action {
        Action::Check { .. } => check(&settings, sources.path.as_deref())?,
        Action::Show(_) => show::settings(&sources)?,
        Action::Chrony(_) => consumers::chrony(&settings.outputs)?,
        Action::Ntpsec(_) => consumers::ntpsec(&settings.outputs),
        Action::Ntpd(_) => consumers::ntpd(&settings.outputs),
        Action::NtpdRs(_) => consumers::ntpd_rs(&settings.outputs)?,
    })
}

fn check(settings: &Settings, file: Option<&Path>) -> Outcome<String> {
    let file = file.map(|path| printable(&path.to_string_lossy()).into_owned());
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
    for warning in settings.warnings() {
        note(&format!("gt87: warning: {warning}"));
    }
    Ok(match file {
        Some(file) => format!("{file} is valid.\n"),
        None => "The flags are valid; no file was read.\n".into(),
    })
}
