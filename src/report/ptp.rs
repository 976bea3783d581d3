//! How the PTP side is doing. Each `problem` is a whole message, with its remedy.

use crate::ptp::{ClockState, GrandmasterSettings};
use serde::{Deserialize, Serialize};

/// A part is `None` when its setting is not given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PtpReport {
    pub feed: Option<FeedReport>,
    /// ts2phc's leap table; looked at only along with the feed.
    pub leap_file: Option<LeapFileReport>,
    pub ptp4l: Option<Ptp4lReport>,
    pub phc: Option<PhcReport>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FeedReport {
    pub address: String,
    pub clients: usize,
    /// Whether the latest RMC had status `A`.
    pub valid: bool,
    /// Seconds that were served, but got status `V` because the host was too slow.
    pub late_seconds: u64,
    /// That has happened to the last three seconds or more.
    pub late: bool,
    /// Turned away because every seat was taken.
    pub refused_clients: u64,
    /// Disconnected because they did not read.
    pub dropped_clients: u64,
    pub problem: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LeapFileReport {
    pub path: String,
    /// In POSIX seconds; `None` if the file cannot be read.
    pub expires_unix: Option<i64>,
    pub expired: bool,
    pub problem: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ptp4lReport {
    pub socket: String,
    pub domain: u8,
    /// What ptp4l is told, or would be if it answered.
    pub state: ClockState,
    /// As read back from ptp4l; `None` while it does not answer.
    pub announced: Option<GrandmasterSettings>,
    /// How often its settings had to be changed.
    pub updates: u64,
    pub problem: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PhcReport {
    pub device: String,
    /// The PHC less TAI; `None` while time is withheld or the clock cannot be read.
    pub offset_ns: Option<i64>,
    /// How far that reading can be out.
    pub uncertainty_ns: Option<i64>,
    /// Whether that offset is small enough to announce lock.
    pub on_tai: bool,
    /// Whether the daemon's latest attempt to read it worked.
    pub readable: bool,
    pub problem: Option<String>,
}
