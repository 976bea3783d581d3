//! `gt87 setup`

use crate::base::exit::Outcome;
use crate::config::{Given, Settings, flags};
use crate::setup::{self, Options};

/// Make this host a stratum-1 server: find the receiver, write the settings, and start serving
///
/// Finds the receiver, its speed, its pulse and the edge, and checks which second it names against
/// --witness, or else against the time daemon's own servers. It then shows its plan and asks,
/// writes the files of gt87 and of chrony or NTPsec, starts both, and waits until the time daemon
/// has selected the receiver. If any of that fails, it puts everything back.
///
/// It only listens to serial ports, and opens none that is a console or in use. A flag of
/// `gt87 run` is written to the file, and is then neither searched for nor asked. The file is read
/// even if --device is given.
///
/// Exit status: 0 done, or nothing to do; 64 an answer was no, or a flag must settle a choice;
/// 65 other clocks contradict the receiver; 69 something was not found or did not start; 73 a file
/// cannot be written; 75 it was interrupted, or the receiver was not selected; 77 it needs root;
/// 78 a configuration is wrong.
#[derive(clap::Args)]
#[command(args = flags::of::<Settings>())]
pub struct Args {
    #[command(flatten)]
    options: Options,
}

pub fn run(args: Args, flags: Given) -> Outcome {
    setup::run(&args.options, flags)
}
