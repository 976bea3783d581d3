//! The host's devices: serial port, pulse sources and clocks.

pub mod clock;
pub mod kernel_pps;
pub mod memory;
pub mod phc;
pub mod serial;
mod simulated_pps;
pub mod synchronised;
mod tty;

use crate::config::{PulsePath, Settings};
use crate::engine::Edge;
use crate::time::Stamp;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub trait PulseSource {
    /// Waits for edges and passes each new one on, oldest first, stamped in system time.
    /// Returns whether any came. An error means that the source is gone.
    fn wait(&mut self, timeout: Duration, each: &mut dyn FnMut(Edge, Stamp)) -> io::Result<bool>;

    /// Asked after a wait without edges: what the device's state says about why.
    fn explain_silence(&mut self) -> String {
        "no pulse arrives. Check the wire, and that the receiver has a fix".into()
    }
}

/// An open pulse source, and the node that it was opened from.
pub struct Pulses {
    pub source: Box<dyn PulseSource>,
    pub node: PathBuf,
    identity: Option<(u64, u64, i64, i64)>,
}

impl Pulses {
    /// The error names the device, the cause and the remedy.
    pub fn open(pps: &PulsePath, settings: &Settings) -> Result<Self, String> {
        let node = match pps {
            PulsePath::Device(path) | PulsePath::Simulated(path) => path.clone(),
            PulsePath::Dcd => kernel_pps::find_for_tty(
                settings.line.device().map_err(|failure| failure.message)?,
            )?,
        };
        let identity = identity(&node);
        let source: io::Result<Box<dyn PulseSource>> = match pps {
            PulsePath::Simulated(_) => {
                simulated_pps::SimulatedPps::open(&node).map(|source| Box::new(source) as _)
            }
            _ if is_phc(&node) => phc::open(&node, settings),
            _ => kernel_pps::KernelPps::open(&node, settings.pulse.edge())
                .map(|source| Box::new(source) as _),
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

pub fn is_phc(path: &Path) -> bool {
    kernel_name(path).is_some_and(|name| name.starts_with("ptp"))
}

/// The name behind any symbolic links, such as `pps0`.
pub fn kernel_name(path: &Path) -> Option<String> {
    Some(path.canonicalize().ok()?.file_name()?.to_str()?.to_owned())
}

/// `owner root:dialout, mode 0660`
pub fn describe_access(uid: u32, gid: u32, mode: u32) -> String {
    use nix::unistd::{Group, User};
    let user = User::from_uid(uid.into())
        .ok()
        .flatten()
        .map_or_else(|| uid.to_string(), |user| user.name);
    let group = Group::from_gid(gid.into())
        .ok()
        .flatten()
        .map_or_else(|| gid.to_string(), |group| group.name);
    format!("owner {user}:{group}, mode {:04o}", mode & 0o777)
}

pub fn describe_file_access(path: &Path) -> String {
    match path.metadata() {
        Ok(file) => describe_access(file.uid(), file.gid(), file.mode()),
        Err(_) => "a directory on the way is closed to this user".into(),
    }
}

fn explain_open_failure(path: &Path, error: &io::Error) -> String {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "it does not exist. Check its name, or plug it in".into(),
        io::ErrorKind::PermissionDenied => format!(
            "permission denied ({}). Add this user to its group, or give it one with a udev rule",
            describe_file_access(path)
        ),
        _ => error.to_string(),
    };
    format!("cannot open {}: {cause}", path.display())
}
