//! The receiver, host and settings of one run.

use super::servers::Server;
use super::time_daemon::Steering;
use crate::engine::Rules;
use crate::sim;

#[derive(Clone, Debug)]
pub struct Setup {
    /// The true UTC second at the start.
    pub start: i64,
    pub receiver: sim::Options,
    pub rules: Rules,
    /// The antenna's position is stored, and the receiver begins by holding it.
    pub holds_position: bool,
    /// True time less the system clock, at the start.
    pub host_offset: i64,
    pub steering: Steering,
    pub crystal_ppm: i64,
    /// How far the crystal strays from that, either way.
    pub crystal_wander_ppm: i64,
    pub servers: Vec<Server>,
    /// The UART hands over this many bytes at a time, or fewer when the line goes idle.
    pub read_size: usize,
    /// Each burst has this many bytes of satellite lists more.
    pub extra_bytes: usize,
    pub both_edges: bool,
    /// The kernel stamps an edge up to this late.
    pub stamp_jitter: i64,
    /// A thread runs up to this long after it is woken.
    pub latency: i64,
}

impl Setup {
    /// Whether the daemon would hold its first second against the host's clock.
    pub fn host_is_a_witness(&self) -> bool {
        matches!(self.steering, Steering::OtherServers { .. })
            && self.servers.is_empty()
            && !self.rules.labels_declared
    }
}
