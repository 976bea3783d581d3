//! The daemon's outputs from outside: sockets, segments and the feed's address.

use super::access::{Ownership, Route};
use super::listeners::{self, Listener};
use super::process;
use super::time_daemon::Input;
use crate::config::Layout;
use crate::output::layout::{Program, installed_for_socket, socket_owner};
use crate::output::listen::listen;
use crate::output::shm::Existing;
use crate::report::OutputHealth;
use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener};
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};

#[derive(Debug)]
pub struct OutputFacts {
    /// As the daemon reports it; without a daemon, only the kind and the target.
    pub health: OutputHealth,
    pub endpoint: Endpoint,
}

#[derive(Debug)]
pub enum Endpoint {
    Socket(Socket),
    /// A unit, and its segment if somebody has made it.
    Segment(u8, Option<Segment>),
    /// Why the address cannot be listened on.
    Feed(Option<ErrorKind>),
    /// Why the address cannot be listened on, and the others who listen on its port.
    Gpsd(Option<String>, Vec<Listener>),
    Other,
}

#[derive(Debug, Default)]
pub struct Socket {
    pub path: PathBuf,
    pub route: Route,
    /// `None` if we may not try.
    pub is_listening: Option<bool>,
    /// `None` if it cannot be seen. A daemon then goes by what is `installed`.
    pub owner: Option<Program>,
    pub installed: Layout,
    /// What it is for, with the remedy, if that is not samples.
    pub mistake: Option<String>,
}

pub type Segment = (Existing, Ownership);

pub fn inspect(health: OutputHealth, has_daemon: bool) -> OutputFacts {
    let target = health.target.as_str();
    let endpoint = match health.kind.as_str() {
        "sock" | "ptp4l" => Endpoint::Socket(socket(target.as_ref())),
        "shm" | "shm-serial" => target.parse().map_or(Endpoint::Other, |unit| {
            Endpoint::Segment(unit, segment(unit))
        }),
        "nmea-listen" if has_daemon => Endpoint::Feed(None),
        "nmea-listen" => Endpoint::Feed(TcpListener::bind(target).err().map(|error| error.kind())),
        OutputHealth::GPSD => target.parse().map_or(Endpoint::Other, |address| {
            gpsd(address, &health, has_daemon)
        }),
        _ => Endpoint::Other,
    };
    OutputFacts { health, endpoint }
}

fn gpsd(address: SocketAddr, health: &OutputHealth, has_daemon: bool) -> Endpoint {
    let problem = match has_daemon {
        true => health.problem.clone(),
        false => listen(address).err(),
    };
    let is_ours = |it: &Listener| it.address == address && problem.is_none();
    let mut rivals = listeners::list(&process::list());
    rivals.retain(|it| it.address.port() == address.port() && !is_ours(it));
    rivals.sort_by_key(|it| it.address != address);
    Endpoint::Gpsd(problem, rivals)
}

fn socket(path: &Path) -> Socket {
    // Connecting a datagram socket sends nothing, and its owner does not notice.
    let is_listening = match UnixDatagram::unbound().and_then(|socket| socket.connect(path)) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => None,
        result => Some(result.is_ok()),
    };
    Socket {
        path: path.into(),
        route: Route::to(path),
        is_listening,
        owner: socket_owner(path),
        installed: installed_for_socket(path),
        mistake: super::socket_purpose::mistake(path),
    }
}

fn segment(unit: u8) -> Option<Segment> {
    let existing = Existing::find(unit)?;
    let ownership = Ownership::new(existing.uid, existing.gid, existing.mode);
    Some((existing, ownership))
}

impl OutputFacts {
    /// What a time daemon's configuration would call it.
    pub fn input(&self) -> Option<Input> {
        match &self.endpoint {
            Endpoint::Socket(socket) => Some(Input::Sock(socket.path.clone())),
            Endpoint::Segment(unit, _) => Some(Input::Shm(*unit)),
            Endpoint::Feed(_) | Endpoint::Gpsd(..) | Endpoint::Other => None,
        }
    }
}
