//! `gt87 record`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::scratch_dir;
use crate::client::control;
use crate::config::values::count_of;
use crate::config::{Settings, flags, record};
use crate::daemon::foreground;
use crate::device::serial::Port;
use std::path::PathBuf;
use std::time::Duration;

/// Record pulses and bytes with their stamps, for `gt87 replay` or a bug report
///
/// It sends nothing to the receiver and feeds no consumer, whatever the settings say. Witnesses are
/// asked, and their answers recorded. It needs the port to itself; a running daemon records with
/// its `record` setting instead.
#[derive(clap::Args)]
#[command(args = flags::of::<Settings>())]
pub struct Args {
    /// The trace to write; a file already there is kept as FILE.1
    file: PathBuf,
    /// Stop after this many seconds instead of at Ctrl-C
    #[arg(long, value_name = "N", value_parser = count_of("1s", 0))]
    seconds: Option<u32>,
}

pub fn run(args: Args, settings: Settings) -> Outcome {
    if let Err(error) = Port::open(settings.line.device()?, settings.line.baud) {
        let hint = match control::connect(&settings.location, "status") {
            Ok(Some(_)) => ". To record from the running daemon, set `record` in its configuration",
            _ => "",
        };
        return Err(Failure::new(Code::Unavailable, format!("{error}{hint}")));
    }
    let scratch = scratch_dir()?;
    let limit = args.seconds.map(u64::from).map(Duration::from_secs);
    let silent = record::settings(settings, args.file, scratch.path())?;
    foreground::record(silent, limit)
}
