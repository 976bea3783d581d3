//! `gt87 doctor`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::print;
use crate::config::{Settings, flags};
use crate::doctor::bug_report::ReportFile;
use crate::doctor::{self, Fault};
use crate::probe::{self, Options};

/// Find what keeps time from being served, and say how to mend it
///
/// Checks the port, the pulse, the receiver, each output's permissions, and whether the time
/// daemon is configured for gt87 and selects it. It asks the running daemon, or else listens to
/// the receiver for a few seconds. It changes nothing. Run it as root, to see who holds the port.
///
/// Exit status: 0 nothing failed; 69 a check failed; 77 nothing failed, but the port or the pulse
/// could not be examined without root; 73 the report cannot be written; 78 the settings are wrong.
#[derive(clap::Args)]
#[command(args = flags::of::<Settings>())]
pub struct Args {
    /// Print the findings as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: Options,
}

pub fn run(args: Args, settings: Settings) -> Outcome {
    let file = args
        .options
        .report
        .as_deref()
        .map(ReportFile::begin)
        .transpose()?;
    let facts = probe::gather(settings, &args.options)?;
    let diagnosis = doctor::diagnose(&facts);
    print(&if args.json {
        diagnosis.to_json()
    } else {
        diagnosis.to_string()
    })?;
    file.map(|file| file.finish(&facts, &diagnosis))
        .transpose()?;
    let code = if diagnosis.has(Fault::BadSettings) {
        Code::Config
    } else if diagnosis.has_failure() {
        Code::Unavailable
    } else if diagnosis.has(Fault::NeedsRoot) {
        Code::NoPerm
    } else {
        return Ok(());
    };
    Err(Failure::new(code, ""))
}
