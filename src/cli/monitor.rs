//! `gt87 monitor`

use crate::base::exit::Outcome;
use crate::config::Location;
use crate::ui::monitor::Monitor;

/// Watch the daemon on a live screen
///
/// It shows the state, the offset, the sky, signal strengths and recent events, and waits for a
/// daemon that is not running. Press q to leave.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    location: Location,
}

pub fn run(args: Args) -> Outcome {
    Monitor::new()?.run(args.location, |_| true)
}
