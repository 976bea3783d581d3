//! `gt87 record`

use crate::base::exit::{Code, Failure, Outcome};
use crate::client::control;
use crate::config::Settings;
use crate::device::serial::Port;
use std::path::PathBuf;
use std::time::Duration;

/// Record pulses and bytes with their stamps, for `gt87 replay` or a bug report
///
/// It sends nothing to the receiver and feeds no consumer, whatever the settings say. Witnesses are
/// asked, and their answers recorded. It needs the port to itself; a running daemon records with
/// its `record` setting instead.
#[derive(clap::Args)]
pub struct Args {
    /// The trace to write; a file already there is kept as FILE.1
    file: PathBuf,
    /// Stop after this many seconds instead of at Ctrl-C
    #[arg(long, value_name = "N")]
    seconds: Option<u32>,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(
    Args {
        file,
        seconds,
        mut settings,
    }: Args,
) -> Outcome {
    if let Err(error) = Port::open(settings.line.device()?, settings.line.baud) {
        let hint = match control::connect(&settings.location, "status") {
            Ok(Some(_)) => ". To record from the running daemon, set `record` in its configuration",
            _ => "",
        };
        return Err(Failure::new(Code::Unavailable, format!("{error}{hint}")));
    }
    let scratch = super::scratch_dir()?;
    let mut silent = Settings::from_flags(["--read-only"])?;
    // An alignment that nobody is going to send must not pass for a declared one.
    silent.receiver.time_align = settings
        .receiver
        .time_align
        .filter(|_| settings.receiver.read_only);
    settings.receiver = silent.receiver;
    settings.ptp = silent.ptp;
    settings.outputs = silent.outputs;
    settings.location = silent.location;
    settings.location.state_dir = Some(scratch.path().into());
    settings.reporting.metrics_listen = None;
    settings.reporting.record = Some(file);
    super::run::serve(
        settings,
        seconds.map(|seconds| Duration::from_secs(seconds.into())),
    )
}
