//! Keeps two daemons from using one port, trace or state directory.
//!
//! A claim is a name among the kernel's abstract sockets. So it touches no file, works for a port
//! that is not plugged in yet, and ends with the process.

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::scratch_dir;
use crate::config::Settings;
use nix::sys::socket::{self, AddressFamily, SockFlag, SockType, UnixAddr, sockopt};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const FIRST_ORDINARY_USER: u32 = 1000;

/// Lasts until it is dropped. It is empty if the kernel would not give the name.
pub struct Claim(#[expect(dead_code)] Option<UnixListener>);

/// The error is the process of the other daemon, as far as that can be found out.
fn claim(kind: &str, path: &Path) -> Result<Claim, String> {
    let digest = sha1_smol::Sha1::from(path.as_os_str().as_bytes()).digest();
    let name = format!("gt87/{kind}/{digest}");
    match SocketAddr::from_abstract_name(&name).and_then(|name| UnixListener::bind_addr(&name)) {
        Ok(listener) => Ok(Claim(Some(listener))),
        Err(_) => rival(&name).map_or(Ok(Claim(None)), Err),
    }
}

fn rival(name: &str) -> Option<String> {
    let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
    let probe: OwnedFd = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None).ok()?;
    socket::connect(
        probe.as_raw_fd(),
        &UnixAddr::new_abstract(name.as_bytes()).ok()?,
    )
    .ok()?;
    let holder = socket::getsockopt(&probe, sockopt::PeerCredentials).ok()?;
    // Anyone can take such a name, and an ordinary user must not keep the service from starting.
    let us = nix::unistd::geteuid().as_raw();
    let counts = holder.uid() < FIRST_ORDINARY_USER || [0, holder.uid()].contains(&us);
    counts.then(|| format!("another gt87 (process {})", holder.pid()))
}

/// The path without symbolic links, as far as it exists.
fn resolve(path: &Path) -> PathBuf {
    path.canonicalize()
        .unwrap_or_else(|_| in_resolved_parent(path))
}

fn in_resolved_parent(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    match path.parent().zip(path.file_name()) {
        Some((parent, name)) => resolve(parent).join(name),
        None => path,
    }
}

/// For as long as the port is open. A link may lead to another device after it is plugged in again.
pub fn open_port(device: &Path) -> Result<Claim, String> {
    claim("open-port", &resolve(device))
}

fn refuse(what: &str, path: &Path, other: String) -> Failure {
    let message = format!(
        "{other} already uses the {what} {}. Stop it, or name another {what}",
        path.display()
    );
    Failure::new(Code::Config, message)
}

/// Both halves of a trace.
#[derive(Default)]
pub struct TraceClaim(Vec<(PathBuf, Arc<Claim>)>);

/// A reload may name a half that this daemon has `held` already.
pub fn trace(trace: Option<&Path>, held: Option<&TraceClaim>) -> Outcome<TraceClaim> {
    let Some(trace) = trace else {
        return Ok(TraceClaim::default());
    };
    let mut older_half = resolve(trace).into_os_string();
    older_half.push(".1");
    let halves = [resolve(trace), older_half.into()].map(|half| {
        let mut ours = held.iter().flat_map(|held| &held.0);
        match ours.find(|(path, _)| *path == half) {
            Some(kept) => Ok(kept.clone()),
            None => claim("trace", &half).map(|claim| (half, Arc::new(claim))),
        }
    });
    let halves: Result<_, _> = halves.into_iter().collect();
    halves
        .map(TraceClaim)
        .map_err(|other| refuse("trace", trace, other))
}

/// What a daemon holds for its whole life.
pub struct Claims {
    _held: Vec<Claim>,
    _scratch: Option<tempfile::TempDir>,
}

impl Claims {
    /// If another daemon has the state directory, the settings are given a scratch one.
    pub fn take(settings: &mut Settings) -> Outcome<(Self, TraceClaim)> {
        let device = settings.line.device()?;
        let port = open_port(device).and_then(|_| claim("port", &in_resolved_parent(device)));
        let mut held = vec![port.map_err(|other| refuse("port", device, other))?];
        let trace = trace(settings.reporting.record.as_deref(), None)?;

        let (state_dir, mut scratch) = (settings.location.state_dir(), None);
        match claim("state", &resolve(&state_dir)) {
            Ok(claim) => held.push(claim),
            Err(other) => {
                tracing::warn!(
                    "{other} already uses the state directory {}, so this one serves time but keeps \
                     no position, and `gt87 status` does not find it there. Give it its own `state-dir`",
                    state_dir.display()
                );
                scratch = scratch_dir().ok();
                let nowhere = Path::new("/dev/null");
                let instead = scratch.as_ref().map_or(nowhere, |scratch| scratch.path());
                settings.location.state_dir = Some(instead.into());
            }
        }
        let claims = Self {
            _held: held,
            _scratch: scratch,
        };
        Ok((claims, trace))
    }
}
