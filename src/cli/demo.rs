//! `gt87 demo`

use crate::base::exit::Outcome;
use crate::base::process::print;
use crate::config::choice;
use crate::config::values::{count_of, listen_address};
use crate::demo::{self, Display};
use crate::sim::Model;
use std::net::SocketAddr;

const NEXT_STEPS: &str = "
With a real receiver, name its port and its pulse:

  sudo gt87 run --device /dev/ttyS0 --pps /dev/pps0 \\
    --sock /run/chrony.gt87.sock

Then add this line to chrony.conf, and restart chronyd:

  refclock SOCK /run/chrony.gt87.sock refid GNSS poll 2 prefer

For ntpd give `--shm 1` instead; `gt87 config ntpsec` prints its lines.
`gt87 status` says whether time is served, and `gt87 doctor` what to mend.
";

/// Run the whole path on a simulated receiver; no hardware or root needed
///
/// The real daemon reads a simulated receiver and feeds a private socket. Each sample is read from
/// that socket and compared with the simulator's true time. No clock is set, and the host's time
/// daemon and configuration are not touched.
#[derive(clap::Args)]
pub struct Args {
    /// Which receiver to simulate
    #[arg(long, default_value = "gt-87", value_parser = choice::of::<Model>())]
    model: Model,
    /// Stop after this many of the receiver's seconds [default: 20; with --monitor or --web, no limit]
    #[arg(long, value_name = "N", value_parser = count_of("1s", 1))]
    seconds: Option<u32>,
    /// Watch it on the live screen of `gt87 monitor`, where the key `a` pulls the antenna
    #[arg(long)]
    monitor: bool,
    /// Watch it on the page of `gt87 web`, at this address [default: a free port on 127.0.0.1]
    #[arg(long, value_name = "ADDR", num_args = 0..=1, default_missing_value = "127.0.0.1:0")]
    #[arg(conflicts_with = "monitor", value_parser = listen_address)]
    web: Option<SocketAddr>,
}

pub fn run(args: Args) -> Outcome {
    let display = match args.web {
        Some(address) => Display::Web(address),
        None if args.monitor => Display::Monitor,
        None => Display::Lines,
    };
    let summary = demo::run(args.model, args.seconds.map(u64::from), display)?;
    print(&format!("\n{summary}\n{NEXT_STEPS}"))
}
