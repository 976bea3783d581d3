//! The name of an NTP server, as an operator writes it.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::str::FromStr;

const PORT: u16 = 123;
const LONGEST_NAME: usize = 254;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ServerName {
    pub host: String,
    pub port: u16,
}

impl ServerName {
    /// Whether the two are spellings of one name or one address.
    pub fn is_same(&self, other: &Self) -> bool {
        let spelling = |server: &Self| match server.host.parse::<IpAddr>() {
            Ok(address) => address.to_canonical().to_string(),
            Err(_) => server.host.trim_end_matches('.').to_ascii_lowercase(),
        };
        self.port == other.port && spelling(self) == spelling(other)
    }
}

impl FromStr for ServerName {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        let has_port = !is_ipv6(text) && !text.ends_with(']');
        let (host, port) = match text.rsplit_once(':').filter(|_| has_port) {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port != 0)),
            None => (text, Some(PORT)),
        };
        let unbracketed = host.strip_prefix('[').and_then(|h| h.strip_suffix(']'));
        let host = unbracketed.unwrap_or(host);
        port.filter(|_| is_name(host) || is_ipv6(host))
            .map(|port| Self { host: host.into(), port })
            .ok_or("write one name or address, and a port unless it is 123: ntp.example.org, 192.0.2.1:1123 or [2001:db8::1]:123")
    }
}

fn is_name(text: &str) -> bool {
    let is_allowed = |letter: char| letter.is_alphanumeric() || ".-_".contains(letter);
    (1..=LONGEST_NAME).contains(&text.len()) && text.chars().all(is_allowed)
}

/// With or without an interface, as in `fe80::1%eth0`.
fn is_ipv6(text: &str) -> bool {
    match text.split_once('%') {
        Some((address, interface)) => address.parse::<Ipv6Addr>().is_ok() && is_name(interface),
        None => text.parse::<Ipv6Addr>().is_ok(),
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
