//! `gt87 monitor`

use crate::base::exit::Outcome;
use crate::config::{Location, flags};
use crate::ui::monitor::Monitor;

/// Watch the daemon on a live screen
///
/// It shows the state, the offset, the sky, signal strengths and recent events, and waits for a
/// daemon that is not running. Press q to leave.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>())]
pub struct Args {}

pub fn run(location: Location) -> Outcome {
    Monitor::new()?.run(location, |_| true)
}
