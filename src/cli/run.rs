//! `gt87 run`

use crate::base::exit::Outcome;
use crate::config::{Settings, Sources, flags};
use crate::daemon::foreground;

/// Run the daemon in the foreground
///
/// Each flag is also a key of the configuration file, and the flag wins. An output that is not
/// named is off. A port, pulse source or consumer that is absent is waited for.
#[derive(clap::Args)]
#[command(args = flags::of::<Settings>())]
pub struct Args {}

pub fn run(sources: Sources) -> Outcome {
    foreground::serve(sources)
}
