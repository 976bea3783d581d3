//! Who listens on this host's TCP ports.

use super::process::Process;
use procfs::net::{TcpState, tcp, tcp6};
use std::net::SocketAddr;

#[derive(Clone, Debug)]
pub struct Listener {
    pub address: SocketAddr,
    /// Those that have the socket, as far as we may look.
    pub holders: Vec<Process>,
}

pub fn list(processes: &[Process]) -> Vec<Listener> {
    let sockets: Vec<_> = processes.iter().map(|it| (it, it.open_sockets())).collect();
    let entries = [tcp(), tcp6()].into_iter().flatten().flatten();
    let listeners = entries
        .filter(|it| it.state == TcpState::Listen)
        .map(|entry| {
            let holders = sockets
                .iter()
                .filter(|(_, inodes)| inodes.contains(&entry.inode));
            Listener {
                address: entry.local_address,
                holders: holders.map(|&(process, _)| process.clone()).collect(),
            }
        });
    listeners.collect()
}
