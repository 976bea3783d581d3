//! `gt87 web`

use crate::base::exit::Outcome;
use crate::base::process::{StopSignals, print};
use crate::config::{Location, flags, values};
use crate::web;
use std::net::SocketAddr;

/// Serve a status page for a browser
///
/// It needs no privileges, changes nothing, and waits for a daemon that is not running. It has no
/// password, so give it an address that only the right people can reach.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>())]
pub struct Args {
    /// The address to serve on, such as 127.0.0.1:8787, or 0.0.0.0:8787 for the network
    #[arg(long, value_name = "ADDR", value_parser = values::listen_address)]
    listen: SocketAddr,
    /// Show the antenna's position, on the page and in /status.json
    #[arg(long)]
    show_position: bool,
}

pub fn run(args: Args, location: Location) -> Outcome {
    let signals = StopSignals::catch()?;
    let url = web::start(web::Options {
        address: args.listen,
        location,
        shows_position: args.show_position,
        is_simulated: false,
    })?;
    print(&format!("The page is at {url}\n"))?;
    signals.wait(None);
    Ok(())
}
