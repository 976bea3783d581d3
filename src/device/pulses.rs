//! Opens the pulse source that a setting names.

use super::node::{explain_open_failure, is_phc};
use super::source::PulseSource;
use super::{kernel_pps, phc, simulated_pps};
use crate::engine::Edge;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, io};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PulsePath {
    /// A kernel PPS device or a PTP clock.
    Device(PathBuf),
    Dcd,
    Simulated(PathBuf),
}

impl FromStr for PulsePath {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let prefix = text
            .split_once(':')
            .filter(|(prefix, _)| prefix.eq_ignore_ascii_case("sim"));
        match prefix {
            _ if text.is_empty() => Err("name a device such as /dev/pps0, or `dcd`"),
            _ if text.eq_ignore_ascii_case("dcd") => Ok(Self::Dcd),
            Some((_, path)) => Ok(Self::Simulated(path.into())),
            None => Ok(Self::Device(text.into())),
        }
    }
}

impl fmt::Display for PulsePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device(path) => path.display().fmt(f),
            Self::Dcd => f.write_str("dcd"),
            Self::Simulated(path) => write!(f, "sim:{}", path.display()),
        }
    }
}

pub struct PulseWiring {
    pub path: PulsePath,
    /// The serial port, whose DCD line may carry the pulse.
    pub port: PathBuf,
    /// `None` takes the edges that the device captures.
    pub edge: Option<Edge>,
    /// For a PTP clock.
    pub pin: u16,
    pub channel: u16,
}

/// An open pulse source, and the node that it was opened from.
pub struct Pulses {
    pub source: Box<dyn PulseSource>,
    pub node: PathBuf,
    identity: Option<(u64, u64, i64, i64)>,
}

impl Pulses {
    /// The error names the device, the cause and the remedy.
    pub fn open(wiring: &PulseWiring) -> Result<Self, String> {
        let node = match &wiring.path {
            PulsePath::Device(path) | PulsePath::Simulated(path) => path.clone(),
            PulsePath::Dcd => kernel_pps::find_for_tty(&wiring.port)?,
        };
        let identity = identity(&node);
        let source: io::Result<Box<dyn PulseSource>> = match &wiring.path {
            PulsePath::Simulated(_) => {
                simulated_pps::SimulatedPps::open(&node).map(|source| Box::new(source) as _)
            }
            _ if is_phc(&node) => phc::open(&node, (wiring.pin, wiring.channel), wiring.edge),
            _ => {
                kernel_pps::KernelPps::open(&node, wiring.edge).map(|source| Box::new(source) as _)
            }
        };
        match source {
            Ok(source) => Ok(Self {
                source,
                node,
                identity,
            }),
            Err(error) => Err(explain_open_failure(&node, &error)),
        }
    }

    /// For when service has stopped. The error names the device, the cause and the remedy.
    pub fn restore_mode(&mut self) -> Result<(), String> {
        let changed = || {
            format!(
                "another program changed the capture mode of {}",
                self.node.display()
            )
        };
        match self.source.restore_mode() {
            Ok(false) => {}
            Ok(true) => tracing::warn!(
                "{}, so gt87 restored it. If that recurs, look for a `refclock PPS` line, gpsd or ppsctl",
                changed()
            ),
            Err(error) => {
                return Err(format!(
                    "{}, and gt87 cannot restore it: {error}. \
                     Give gt87 CAP_SYS_TIME, or stop that program and set the mode back with ppsctl or a reboot",
                    changed()
                ));
            }
        }
        Ok(())
    }

    /// A removed PPS device gives no error, so its node has to be looked at.
    pub fn is_still_there(&self) -> bool {
        identity(&self.node) == self.identity
    }
}

/// Inode numbers are reused, but not with the same time of change.
fn identity(node: &Path) -> Option<(u64, u64, i64, i64)> {
    node.metadata()
        .ok()
        .map(|node| (node.ino(), node.rdev(), node.ctime(), node.ctime_nsec()))
}
