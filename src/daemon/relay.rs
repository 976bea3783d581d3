//! Lends the receiver to `survey` and `receiver` while the daemon keeps the port.

use super::Shared;
use super::core::Core;
use crate::base::stored::Stored;
use crate::esip::{MAX_BODY, is_body_byte};
use crate::receiver::relay::{Greeting, Notice, Refusal, Request};
use nix::sys::socket::{MsgFlags, send};
use std::io::{BufRead, BufReader, Read};
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

const MOST_COMMANDS: usize = 8;
const LONGEST_REQUEST: u64 = 4 * MAX_BODY as u64;
/// Between a client's requests, so that none can keep the core's lock busy.
const PAUSE: Duration = Duration::from_millis(50);

/// Its methods are called with the core's lock held.
#[derive(Default)]
pub struct Relay {
    clients: Vec<Arc<UnixStream>>,
    /// The sentences of the current read.
    outgoing: String,
    commands: Vec<String>,
}

impl Relay {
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

    /// The port was lost. Clients stay, and hear from the receiver again when it returns.
    pub fn hang_up(&mut self) {
        self.commands.clear();
    }
}

/// Writes all of it at once, or else drops the client.
fn offer(client: &UnixStream, text: &str) -> bool {
    let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL;
    let taken = send(client.as_raw_fd(), text.as_bytes(), flags) == Ok(text.len());
    if !taken {
        let _ = client.shutdown(Shutdown::Both);
    }
    taken
}

/// Runs on the client's own thread. A trusted client is root or the daemon's user.
pub(super) fn serve(shared: &Shared, stream: UnixStream, trusted: bool) {
    let stream = Arc::new(stream);
    // A client that only listens is no slow client.
    let _ = stream.set_read_timeout(None);
    let device = shared.settings.line.device.as_ref();
    let device = device
        .and_then(|path| std::path::absolute(path).ok())
        .unwrap_or_default();
    let greeting = |core: &Core| Greeting {
        device: device.clone(),
        baud: core.baud,
        trusted,
        read_only: shared.settings.receiver.read_only,
        alignment: core.engine.alignment(),
        setup: core.setup.report(),
    };
    let answer = |core: &mut Core, request| {
        let notice = obey(request, greeting(core), core)
            .unwrap_or_else(|refusal| Some(Notice::Refused(refusal)));
        if let Some(line) = notice.and_then(|notice| serde_json::to_string(&notice).ok()) {
            offer(&stream, &(line + "\n"));
        }
    };
    {
        let mut core = shared.core();
        answer(&mut core, Some(Request::Greet));
        core.relay.clients.push(Arc::clone(&stream));
    }
    let (mut reader, mut line) = (BufReader::new(&*stream), Vec::new());
    while reader
        .by_ref()
        .take(LONGEST_REQUEST)
        .read_until(b'\n', &mut line)
        .is_ok()
        && line.ends_with(b"\n")
    {
        let request = serde_json::from_slice(&line).ok();
        answer(&mut shared.core(), request);
        line.clear();
        std::thread::sleep(PAUSE);
    }
    shared
        .core()
        .relay
        .clients
        .retain(|client| !Arc::ptr_eq(client, &stream));
}

fn obey(
    request: Option<Request>,
    greeting: Greeting,
    core: &mut Core,
) -> Result<Option<Notice>, Refusal> {
    match request.ok_or(Refusal::Malformed)? {
        Request::Greet => return Ok(Some(Notice::Greeting(greeting))),
        Request::Keep(_) if !greeting.trusted => return Err(Refusal::Untrusted),
        Request::Keep(stored) => {
            stored.check().map_err(|_| Refusal::Malformed)?;
            core.setup.keep(stored);
        }
        Request::Send(body) => {
            greeting.may_command()?;
            greeting.baud.ok_or(Refusal::NoPort)?;
            if !(1..=MAX_BODY).contains(&body.len()) || !body.bytes().all(is_body_byte) {
                return Err(Refusal::Malformed);
            }
            if core.relay.commands.len() >= MOST_COMMANDS {
                return Err(Refusal::Busy);
            }
            core.relay.commands.push(body);
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_that_does_not_read_is_dropped_and_holds_up_no_other() {
        let [(stuck, mut stuck_end), (reading, mut reading_end)] =
            [(); 2].map(|()| UnixStream::pair().unwrap());
        let mut relay = Relay {
            clients: vec![stuck.into(), reading.into()],
            ..Relay::default()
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
