//! The built binary with real linuxptp, gpsd and chronyd.

mod support;

#[path = "ptp/feed.rs"]
mod feed;
#[path = "ptp/grandmaster.rs"]
mod grandmaster;
#[path = "ptp/kernel.rs"]
mod kernel;
#[path = "ptp/peers.rs"]
mod peers;
