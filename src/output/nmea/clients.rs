//! The feed's TCP clients. They are never read from or waited for.

use crate::output::listen::listen;
use nix::sys::socket::{setsockopt, sockopt};
use std::io::{self, ErrorKind, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

pub const MOST_CLIENTS: usize = 32;
/// So that a flood of connections cannot keep the feed from its clients.
const MOST_ARRIVALS: usize = 256;
/// What a client leaves unread would reach it stale, so little is kept for it.
const SEND_BUFFER: usize = 4096;
/// Every close is a reset, even after SIGKILL: ts2phc 3 spins for ever on an orderly one.
const RESET_ON_CLOSE: libc::linger = libc::linger {
    l_onoff: 1,
    l_linger: 0,
};

pub struct Clients {
    listener: TcpListener,
    streams: Vec<TcpStream>,
    pub refused: u64,
    pub dropped: u64,
}

impl Clients {
    /// The error names the cause and the remedy.
    pub fn listen(address: SocketAddr) -> Result<Self, String> {
        Ok(Self {
            listener: listen(address)?,
            streams: Vec::new(),
            refused: 0,
            dropped: 0,
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    pub fn count(&self) -> usize {
        self.streams.len()
    }

    /// Takes in those who have connected. Newcomers never displace a client.
    pub fn admit(&mut self) {
        let arrivals = self.listener.incoming().take(MOST_ARRIVALS);
        for stream in arrivals.map_while(Result::ok) {
            if prepare(&stream).is_ok() && self.streams.len() < MOST_CLIENTS {
                self.streams.push(stream);
            } else {
                self.refused += 1;
            }
        }
    }

    /// A client that cannot take all of it at once is disconnected.
    pub fn send(&mut self, text: &str) {
        self.streams.retain_mut(|stream| {
            let is_behind = match stream.write(text.as_bytes()) {
                Ok(length) if length == text.len() => return true,
                Ok(_) => true,
                Err(error) => error.kind() == ErrorKind::WouldBlock,
            };
            self.dropped += u64::from(is_behind);
            false
        });
    }
}

fn prepare(stream: &TcpStream) -> io::Result<()> {
    setsockopt(stream, sockopt::Linger, &RESET_ON_CLOSE)?;
    setsockopt(stream, sockopt::SndBuf, &SEND_BUFFER)?;
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)
}
