//! `gt87 status`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::{print, print_json};
use crate::client;
use crate::config::values::span_between;
use crate::config::{Location, flags};
use crate::report::NoDaemon;
use crate::time::Span;
use crate::ui::status::page;

/// Show whether the daemon serves time, and if not, why
///
/// The exit code is 0 if time is served and every output takes it, 75 if time is withheld, 74 if
/// an output fails or nothing reads any, and 69 if no daemon answers.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>())]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Wait until time is served and every output takes it, for at most TIMEOUT (such as 15m) if given
    #[arg(long, value_name = "TIMEOUT", value_parser = span_between("0s", "365days"))]
    wait: Option<Option<Span>>,
}

pub fn run(args: Args, location: &Location) -> Outcome {
    let answer = match args.wait {
        Some(limit) => client::wait(location, limit.map(Span::as_wait)),
        None => client::require(location),
    };
    match &answer {
        Ok(report) if args.json => print_json(report)?,
        Ok(report) => print(&page(report))?,
        // A script that reads the JSON gets some, even now.
        Err(failure) if args.json => print_json(&NoDaemon::new(&failure.message))?,
        Err(_) => {}
    }
    let report = answer?;
    match report.serving {
        true if report.is_healthy() => Ok(()),
        true => Err(Failure::new(Code::IoErr, "")),
        false => Err(Failure::new(Code::TempFail, "")),
    }
}
