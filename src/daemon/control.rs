//! The control socket. A client sends one line, `status` or `relay`, and gets a thread of its own.

use super::{RETRY, Shared, relay, report, spawn};
use crate::client::control::be_patient;
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use std::fs::{self, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

/// Trusted and other clients are counted apart, so that the others cannot lock root out.
const MOST_CLIENTS: usize = 16;
/// A relay's client may stay for ever, so the untrusted ones must leave seats for `status`.
const MOST_ONLOOKERS: usize = 8;
const LONGEST_REQUEST: usize = 16;

/// Removes the socket when dropped.
pub(super) struct Listening(PathBuf);

impl Drop for Listening {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// Time is served even without a control socket.
pub(super) fn listen(shared: &Arc<Shared>) -> Option<Listening> {
    let path = shared.settings.location.control_socket();
    let listener = bind(&path)
        .inspect_err(|error| {
            tracing::warn!(
                "cannot listen on {}: {error}. Set `control` or `state-dir`, or `gt87 status` will not find this daemon",
                path.display()
            )
        })
        .ok()?;
    let shared = Arc::clone(shared);
    spawn("control", move || accept(&listener, &shared));
    Some(Listening(path))
}

fn bind(path: &Path) -> io::Result<UnixListener> {
    path.parent().map(fs::create_dir_all).transpose()?;
    if path
        .symlink_metadata()
        .is_ok_and(|file| file.file_type().is_socket())
    {
        if UnixStream::connect(path).is_ok() {
            return Err(io::Error::other("another daemon listens there"));
        }
        fs::remove_file(path)?;
    }
    let listener = UnixListener::bind(path)?;
    // Anyone may look; the relay checks who may change.
    fs::set_permissions(path, Permissions::from_mode(0o666))?;
    Ok(listener)
}

fn accept(listener: &UnixListener, shared: &Arc<Shared>) {
    let (seats, onlookers) = ([Arc::new(()), Arc::new(())], Arc::new(()));
    for stream in listener.incoming() {
        let Ok(stream) = stream else {
            std::thread::sleep(RETRY);
            continue;
        };
        let ours = [0, nix::unistd::geteuid().as_raw()];
        let trusted =
            getsockopt(&stream, PeerCredentials).is_ok_and(|peer| ours.contains(&peer.uid()));
        let seats = &seats[usize::from(trusted)];
        if Arc::strong_count(seats) <= MOST_CLIENTS {
            let (seat, shared) = (Arc::clone(seats), Arc::clone(shared));
            let onlookers = (!trusted).then(|| Arc::downgrade(&onlookers));
            let _ = std::thread::Builder::new()
                .name("client".into())
                .spawn(move || {
                    let _seat = seat;
                    serve(&shared, stream, onlookers)
                });
        }
    }
}

/// `onlookers` counts the relay's untrusted clients, and is `None` for a trusted one.
fn serve(shared: &Shared, mut stream: UnixStream, onlookers: Option<Weak<()>>) -> io::Result<()> {
    be_patient(&stream)?;
    // Byte by byte, since what follows the line is the relay's to read.
    let (mut request, mut byte) = (Vec::new(), [0]);
    while request.len() < LONGEST_REQUEST && stream.read(&mut byte)? == 1 && byte != *b"\n" {
        request.push(byte[0]);
    }
    match request.trim_ascii() {
        b"status" => {
            let mut answer = serde_json::to_vec(&report::gather(shared))?;
            answer.push(b'\n');
            stream.write_all(&answer)
        }
        b"relay" => {
            let seat = onlookers.and_then(|onlookers| onlookers.upgrade());
            if seat
                .as_ref()
                .is_none_or(|seat| Arc::strong_count(seat) <= 1 + MOST_ONLOOKERS)
            {
                relay::serve(shared, stream, seat.is_none());
            }
            Ok(())
        }
        _ => stream.write_all(b"{\"error\":\"unknown request\"}\n"),
    }
}
