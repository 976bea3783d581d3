//! One question to an NTP server (RFC 5905, client mode).

use crate::device::clock;
use crate::time::{HostTime, Span, Stamp};
use std::fmt;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::str::FromStr;
use std::time::Duration;

const PORT: u16 = 123;
const PACKET_SIZE: usize = 48;
const VERSION_4_CLIENT: u8 = 0x23;
const SERVER_MODE: u8 = 4;
const NTP_TO_UNIX: i64 = 2_208_988_800;
/// Also the least interval that servers tolerate between requests.
const PATIENCE: Duration = Duration::from_secs(2);
const ATTEMPTS: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ServerName {
    pub host: String,
    pub port: u16,
}

impl FromStr for ServerName {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let has_port = text.parse::<Ipv6Addr>().is_err() && !text.ends_with(']');
        let (host, port) = match text.rsplit_once(':').filter(|_| has_port) {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port != 0)),
            None => (text, Some(PORT)),
        };
        let host = host.trim_matches(['[', ']']);
        let is_name = |letter: char| letter.is_alphanumeric() || ".-_:%".contains(letter);
        port.filter(|_| !host.is_empty() && host.chars().all(is_name))
            .map(|port| Self { host: host.into(), port })
            .ok_or("write a name or an address, and a port unless it is 123: ntp.example.org, 192.0.2.1:1123 or [2001:db8::1]:123")
    }
}

impl fmt::Display for ServerName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.port {
            PORT => f.write_str(&self.host),
            port if self.host.contains(':') => write!(f, "[{}]:{port}", self.host),
            port => write!(f, "{}:{port}", self.host),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Answer {
    /// The server's time less the system clock.
    pub offset: Span,
    /// Half the round trip, and what the server admits to.
    pub uncertainty: Span,
    pub is_synchronised: bool,
    pub stratum: u8,
    pub reference: [u8; 4],
    pub is_this_host: bool,
    /// Its own source is this host. Only an IPv4 address can be recognised.
    pub follows_this_host: bool,
    pub received: HostTime,
}

/// The error completes the sentence "the server ...".
pub fn ask(server: &ServerName) -> Result<Answer, String> {
    let addresses: Vec<_> = (server.host.as_str(), server.port)
        .to_socket_addrs()
        .map_err(|error| format!("cannot be found: {error}"))?
        .collect();
    let mut problem = "has no address".to_owned();
    for &address in addresses.iter().cycle().take(ATTEMPTS) {
        problem = match exchange(address) {
            Ok(answer) => return Ok(answer),
            Err(error) => match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut => "does not answer".into(),
                ErrorKind::ConnectionRefused => "has nothing listening on that port".into(),
                ErrorKind::InvalidData => "answers with something other than NTP".into(),
                _ => format!("cannot be reached: {error}"),
            },
        };
    }
    Err(problem)
}

fn exchange(server: SocketAddr) -> io::Result<Answer> {
    let any: IpAddr = if server.is_ipv4() {
        Ipv4Addr::UNSPECIFIED.into()
    } else {
        Ipv6Addr::UNSPECIFIED.into()
    };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(server)?;
    socket.set_read_timeout(Some(PATIENCE))?;
    // The server only echoes the transmit stamp, so a random one tells its answer from any other.
    let nonce = fastrand::u64(1..).to_be_bytes();
    let mut packet = [0; PACKET_SIZE];
    packet[0] = VERSION_4_CLIENT;
    packet[40..].copy_from_slice(&nonce);

    let sent = clock::now();
    socket.send(&packet)?;
    let length = socket.recv(&mut packet)?;
    let received = clock::now();
    if length < PACKET_SIZE || packet[0] & 7 != SERVER_MODE || packet[24..32] != nonce {
        return Err(ErrorKind::InvalidData.into());
    }
    let (answer, local) = (read(&packet, sent, received), socket.local_addr()?.ip());
    Ok(Answer {
        is_this_host: server.ip().is_loopback() || server.ip() == local,
        follows_this_host: answer.stratum > 1
            && !local.is_loopback()
            && local == IpAddr::from(answer.reference),
        ..answer
    })
}

pub fn read(packet: &[u8; PACKET_SIZE], sent: HostTime, received: HostTime) -> Answer {
    let bytes = |at: usize| [packet[at], packet[at + 1], packet[at + 2], packet[at + 3]];
    let word = |at| u32::from_be_bytes(bytes(at));
    let short = |at| Span::from_nanos((i64::from(word(at)) * 1_000_000_000) >> 16);
    // Seconds wrap in 2036. The era is the one nearest to the host's date.
    let stamp = |at| {
        let host = sent.system.seconds();
        let ahead = word(at)
            .wrapping_sub((host + NTP_TO_UNIX) as u32)
            .cast_signed();
        Stamp::new(
            host + i64::from(ahead),
            (i64::from(word(at + 4)) * 1_000_000_000) >> 32,
        )
    };
    let half = |span: Span| Span::from_nanos(span.nanos() / 2);
    let (there, back) = (stamp(32) - sent.system, stamp(40) - received.system);
    Answer {
        offset: half(there) + half(back),
        uncertainty: half((there - back).abs()) + half(short(4)) + short(8),
        is_synchronised: packet[0] >> 6 != 3 && (1..16).contains(&packet[1]),
        stratum: packet[1],
        reference: bytes(12),
        received,
        ..Answer::default()
    }
}
