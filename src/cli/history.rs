//! `gt87 history`

use crate::base::exit::Outcome;
use crate::base::process::{print, print_json, warn};
use crate::config::{Location, PeriodFlags, flags};
use crate::device::clock;
use crate::history::Tally;
use crate::{client, ui};

/// Sum up the stored seconds: the share served, each spell of withholding, and the offset
///
/// The daemon stores them if `history` is set. This works while it is stopped, and includes its
/// unwritten minutes while it runs.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>())]
pub struct Args {
    #[command(flatten)]
    period: PeriodFlags,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, location: &Location) -> Outcome {
    let (period, mut tally) = (args.period.at(clock::now().system)?, Tally::default());
    let warnings = client::history::source(location).read(period, |row| tally.add(row))?;
    let summary = tally.finish(warnings);
    summary.warnings.iter().for_each(|warning| warn(warning));
    match args.json {
        true => print_json(&summary),
        false => print(&ui::history::page(&summary)),
    }
}
