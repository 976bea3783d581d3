//! Lends the receiver to `survey` and `receiver` while the daemon keeps the port.

use super::main_path::{Core, Shared};
use super::relay_clients::offer;
use crate::base::stored::Stored;
use crate::device::clock;
use crate::esip::{MAX_BODY, is_body_byte};
use crate::receiver::relay::{Greeting, Notice, Refusal, Request};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

const MOST_COMMANDS: usize = 8;
const LONGEST_REQUEST: u64 = 4 * MAX_BODY as u64;
/// Between a client's requests, so that none can keep the core's lock busy.
const PAUSE: Duration = Duration::from_millis(50);

/// Runs on the client's own thread. A trusted client is root or the daemon's user.
pub(super) fn serve(shared: &Shared, stream: UnixStream, trusted: bool) {
    let stream = Arc::new(stream);
    // A client that only listens is no slow client.
    let _ = stream.set_read_timeout(None);
    let device = shared.at_start.line.device.as_ref();
    let device = device
        .and_then(|path| std::path::absolute(path).ok())
        .unwrap_or_default();
    let greeting = |core: &Core| Greeting {
        device: device.clone(),
        baud: core.observers.baud,
        trusted,
        read_only: core.settings.receiver.read_only,
        alignment: core.engine.alignment(),
        setup: core.observers.setup.receiver.report(clock::elapsed()),
        model: shared.at_start.line.model.map(|model| model.key().into()),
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
        core.observers.relay.clients.push(Arc::clone(&stream));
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
        .observers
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
        Request::Greet => return Ok(Some(Notice::Greeting(Box::new(greeting)))),
        Request::Keep(_) if !greeting.trusted => return Err(Refusal::Untrusted),
        Request::Keep(stored) => {
            stored.check().map_err(|_| Refusal::Malformed)?;
            core.observers.setup.receiver.store_position(stored);
        }
        Request::Send(body) => {
            greeting.may_command()?;
            greeting.baud.ok_or(Refusal::NoPort)?;
            if !(1..=MAX_BODY).contains(&body.len()) || !body.bytes().all(is_body_byte) {
                return Err(Refusal::Malformed);
            }
            if core.observers.relay.commands.len() >= MOST_COMMANDS {
                return Err(Refusal::Busy);
            }
            core.observers.relay.commands.push(body);
        }
    }
    Ok(None)
}
