//! Whether a server's reference id names this host as its source (RFC 5905, section 7.3).

use md5::{Digest, Md5};
use std::net::IpAddr;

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
pub fn own_addresses(local: IpAddr) -> Vec<IpAddr> {
    let interfaces = nix::ifaddrs::getifaddrs().into_iter().flatten();
    let addresses = interfaces.filter_map(|interface| {
        let address = interface.address?;
        let v4 = address.as_sockaddr_in().map(|v4| v4.ip().into());
        v4.or(address.as_sockaddr_in6().map(|v6| v6.ip().into()))
    });
    addresses.chain([local]).collect()
}
