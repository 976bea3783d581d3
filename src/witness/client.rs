//! Name look-ups and queries for one server. They block, and read no clock but elapsed time.

use super::packet::{self, Query, Reading};
use super::problem::Problem;
use crate::config::ServerName;
use crate::device::clock;
use crate::time::{Elapsed, Span, Stamp};
use md5::{Digest, Md5};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// A later reply could not tell one second from the next.
const TIMEOUT: Span = Span::from_secs(2);
const MOST_ADDRESSES: usize = 8;

/// An answer that may be believed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reply {
    pub reading: Reading,
    pub received: Elapsed,
    /// The server runs on this host.
    pub is_local: bool,
}

impl Reply {
    /// The server's time a moment after its reply.
    pub fn utc_at(&self, now: Elapsed) -> Stamp {
        self.reading.utc + (now - self.received)
    }
}

/// The addresses that one client keeps from the others, so that no server votes twice.
#[derive(Clone, Copy, Default)]
struct Claim {
    asking: Option<SocketAddr>,
    /// Its answer is still held after the client has moved to another address.
    answered: Option<SocketAddr>,
}

pub struct Client {
    pub name: ServerName,
    /// When the latest query left, or the latest attempt found that none could.
    pub asked: Elapsed,
    not_before: i64,
    /// The first is kept for as long as it answers. With none left, the name is looked up again.
    addresses: VecDeque<SocketAddr>,
    /// It ends with the client.
    claim: Arc<Mutex<Claim>>,
    roster: Roster,
}

/// The clients that vote together.
#[derive(Clone, Default)]
pub struct Roster(Arc<Mutex<Vec<Weak<Mutex<Claim>>>>>);

impl Roster {
    /// `not_before` settles NTP's era.
    pub fn enrol(&self, name: &ServerName, not_before: i64) -> Client {
        let (claim, mut claims) = (Arc::default(), lock(&self.0));
        claims.retain(|claim| claim.strong_count() > 0);
        claims.push(Arc::downgrade(&claim));
        Client {
            name: name.clone(),
            asked: Elapsed::default(),
            not_before,
            addresses: VecDeque::new(),
            claim,
            roster: self.clone(),
        }
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Client {
    /// One for each name.
    pub fn for_each(names: &[ServerName], not_before: i64) -> Vec<Self> {
        let roster = Roster::default();
        let clients = names.iter().map(|name| roster.enrol(name, not_before));
        clients.collect()
    }

    /// Sends one query at most.
    pub fn ask(&mut self) -> Result<Reply, Problem> {
        let mut problem = Problem::Unresolved("it has no address".into());
        if self.addresses.is_empty() {
            match (self.name.host.as_str(), self.name.port).to_socket_addrs() {
                Ok(found) => self.addresses = found.map(canonical).take(MOST_ADDRESSES).collect(),
                Err(error) => problem = Problem::Unresolved(error.to_string()),
            }
        }
        self.asked = clock::elapsed();
        while let Some(address) = self.addresses.pop_front() {
            match self.ask_at(address) {
                Ok(reply) => {
                    self.addresses.push_front(address);
                    lock(&self.claim).answered = Some(address);
                    return Ok(reply);
                }
                // Such as an IPv6 address on a host without a route for it.
                Err(unsent @ (Problem::NotSent(_) | Problem::Duplicate(_))) => problem = unsent,
                Err(problem) => return Err(problem),
            }
        }
        Err(problem)
    }

    fn claim(&self, address: SocketAddr) -> Result<(), Problem> {
        let claims = lock(&self.roster.0);
        let holds = |claim: &Mutex<Claim>| {
            let Claim { asking, answered } = *lock(claim);
            [asking, answered].contains(&Some(address))
        };
        let mut all = claims.iter().filter_map(Weak::upgrade);
        if all.any(|claim| holds(&claim)) && !holds(&self.claim) {
            return Err(Problem::Duplicate(address));
        }
        lock(&self.claim).asking = Some(address);
        Ok(())
    }

    fn ask_at(&mut self, server: SocketAddr) -> Result<Reply, Problem> {
        self.claim(server)?;
        let not_sent = |error: io::Error| Problem::NotSent(error.to_string());
        let socket = connect(server).map_err(not_sent)?;
        let local = socket.local_addr().map_err(not_sent)?.ip();
        let random = getrandom::u64().map_err(|error| Problem::NotSent(error.to_string()))?;
        let query = Query::new(random);
        self.asked = clock::elapsed();
        socket.send(&query.bytes).map_err(not_sent)?;

        let (reading, received) = self.receive(&socket, &query)?;
        let own = own_addresses(local);
        if names_any(reading.reference, &own) {
            return Err(Problem::FollowsUs);
        }
        Ok(Reply {
            reading,
            received,
            is_local: server.ip().is_loopback() || own.contains(&server.ip()),
        })
    }

    /// Anybody can send garbage, so it does not end the wait.
    fn receive(&self, socket: &UdpSocket, query: &Query) -> Result<(Reading, Elapsed), Problem> {
        let mut problem = Problem::Silent;
        let mut buffer = [0; packet::SIZE];
        loop {
            let left = (self.asked + TIMEOUT - clock::elapsed()).as_wait();
            if left.is_zero() {
                return Err(problem);
            }
            let timed = socket.set_read_timeout(Some(left));
            let length = match timed.and_then(|()| socket.recv(&mut buffer)) {
                Ok(length) => length,
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock | ErrorKind::Interrupted => continue,
                    ErrorKind::ConnectionRefused => return Err(Problem::PortClosed),
                    _ => return Err(Problem::Unreachable(error.to_string())),
                },
            };
            let received = clock::elapsed();
            match query.read(&buffer[..length], received - self.asked, self.not_before) {
                Err(Problem::Garbage) => problem = Problem::Garbage,
                result => return result.map(|reading| (reading, received)),
            }
        }
    }
}

/// An IPv4 address may be written as an IPv6 one.
fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}

/// A new socket for each query, so that its port is as hard to guess as its stamp.
fn connect(server: SocketAddr) -> io::Result<UdpSocket> {
    let any: IpAddr = match server {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(server)?;
    Ok(socket)
}

/// Whether a server's reference id names this host as its source (RFC 5905, section 7.3).
/// Loopback addresses do not count: every host has them, and local clocks use them as their id.
pub fn names_any(reference: [u8; 4], addresses: &[IpAddr]) -> bool {
    let addresses = addresses.iter().map(IpAddr::to_canonical);
    addresses
        .filter(|address| !address.is_loopback())
        .any(|address| match address {
            IpAddr::V4(address) => address.octets() == reference,
            IpAddr::V6(address) => Md5::digest(address.octets()).starts_with(&reference),
        })
}

/// `local` is the address that the query left from, which is all that is known if a sandbox forbids
/// netlink. They are read for each answer, since they change.
fn own_addresses(local: IpAddr) -> Vec<IpAddr> {
    let interfaces = nix::ifaddrs::getifaddrs().into_iter().flatten();
    let addresses = interfaces.filter_map(|interface| {
        let address = interface.address?;
        let v4 = address.as_sockaddr_in().map(|v4| v4.ip().into());
        v4.or(address.as_sockaddr_in6().map(|v6| v6.ip().into()))
    });
    addresses.chain([local]).collect()
}
