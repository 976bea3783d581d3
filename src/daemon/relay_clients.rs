//! The clients that have borrowed the receiver: sentences go to them, and commands come from them.

use nix::sys::socket::{MsgFlags, send};
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

/// Its methods are called with the core's lock held.
#[derive(Default)]
pub struct RelayClients {
    pub clients: Vec<Arc<UnixStream>>,
    /// The sentences of the current read.
    outgoing: String,
    pub commands: Vec<String>,
}

impl RelayClients {
    /// Called for every valid sentence.
    pub fn pass_on(&mut self, body: &str) {
        if !self.clients.is_empty() {
            self.outgoing.extend(["$", body, "\n"]);
        }
    }

    /// Called after every read, whose sentences leave now.
    pub fn take_commands(&mut self) -> Vec<String> {
        let outgoing = std::mem::take(&mut self.outgoing);
        if !outgoing.is_empty() {
            self.clients.retain(|client| offer(client, &outgoing));
        }
        std::mem::take(&mut self.commands)
    }
}

/// Writes all of it at once, or else drops the client.
pub fn offer(client: &UnixStream, text: &str) -> bool {
    let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL;
    let taken = send(client.as_raw_fd(), text.as_bytes(), flags) == Ok(text.len());
    if !taken {
        let _ = client.shutdown(Shutdown::Both);
    }
    taken
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Read;

    #[test]
    fn a_client_that_does_not_read_is_dropped_and_holds_up_no_other() {
        let [(stuck, mut stuck_end), (reading, mut reading_end)] =
            [(); 2].map(|()| UnixStream::pair().unwrap());
        let mut relay = RelayClients {
            clients: vec![stuck.into(), reading.into()],
            ..RelayClients::default()
        };
        for _ in 0..100_000 {
            relay.pass_on("PERDSYS,GPIO,HHHHLLLL");
            relay.take_commands();
            let mut line = [0; 23];
            reading_end.read_exact(&mut line).unwrap();
            assert_eq!(&line, b"$PERDSYS,GPIO,HHHHLLLL\n");
            if relay.clients.len() == 1 {
                break;
            }
        }
        assert_eq!(relay.clients.len(), 1);
        assert!(stuck_end.read_to_end(&mut Vec::new()).unwrap() > 0);
    }
}
