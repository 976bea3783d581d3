//! The control socket. A client sends one line, `status`, `history`, `trace`, `reload` or `relay`, and gets a thread of its own.

use super::main_path::Shared;
use super::reload::Reloader;
use super::reopen::RETRY;
use super::{excerpt, relay, report};
use crate::base::clients::Clients;
use crate::base::disk;
use crate::base::process::spawn_side_job;
use crate::client::control::be_patient;
use crate::report::ReloadAnswer;
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use std::fs::{self, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Trusted and other clients are counted apart, so that the others cannot lock root out.
const MOST_CLIENTS: usize = 16;
/// A relay's client may stay for hours, so it is never dropped for a newcomer. These are the most
/// that other users, and root or the daemon's own, may have.
const MOST_RELAYS: [usize; 2] = [8, 16];
const LONGEST_REQUEST: usize = 16;

/// Removes the socket when dropped.
pub(super) struct Listening(PathBuf);

impl Drop for Listening {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// Time is served even without a control socket.
pub(super) fn listen(shared: &Arc<Shared>, reloader: &Arc<Reloader>) -> Option<Listening> {
    let path = shared.at_start.location.control_socket();
    let listener = bind(&path)
        .inspect_err(|error| {
            tracing::warn!(
                "cannot listen on {}: {}, and restart gt87. Until then `gt87 status` will not find this daemon",
                path.display(),
                disk::explain(error, "Set `control` or `state-dir`")
            )
        })
        .ok()?;
    let (shared, reloader) = (Arc::clone(shared), Arc::clone(reloader));
    spawn_side_job("control", move || accept(&listener, &shared, &reloader));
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
    // Anyone may look; each request checks who may change.
    fs::set_permissions(path, Permissions::from_mode(0o666))?;
    Ok(listener)
}

fn accept(listener: &UnixListener, shared: &Arc<Shared>, reloader: &Arc<Reloader>) {
    let mut clients = [(); 2].map(|()| Clients::at_most(MOST_CLIENTS));
    let relays = [(); 2].map(|()| Arc::new(AtomicUsize::new(0)));
    for stream in listener.incoming() {
        let Ok(stream) = stream else {
            std::thread::sleep(RETRY);
            continue;
        };
        let ours = [0, nix::unistd::geteuid().as_raw()];
        let trusted =
            getsockopt(&stream, PeerCredentials).is_ok_and(|peer| ours.contains(&peer.uid()));
        let (shared, reloader, relays) = (
            Arc::clone(shared),
            Arc::clone(reloader),
            Arc::clone(&relays[usize::from(trusted)]),
        );
        clients[usize::from(trusted)].serve(stream, move |stream| {
            drop(serve(shared, &reloader, stream, trusted, relays))
        });
    }
}

/// `relays` counts the relay's clients that are trusted as much as this one.
fn serve(
    shared: Arc<Shared>,
    reloader: &Reloader,
    mut stream: &UnixStream,
    trusted: bool,
    relays: Arc<AtomicUsize>,
) -> io::Result<()> {
    be_patient(stream)?;
    // Byte by byte, since what follows the line is the relay's to read.
    let (mut request, mut byte) = (Vec::new(), [0]);
    while request.len() < LONGEST_REQUEST && stream.read(&mut byte)? == 1 && byte != *b"\n" {
        request.push(byte[0]);
    }
    match request.trim_ascii() {
        b"status" => answer(stream, &report::gather(&shared)),
        b"history" => answer(stream, &report::unwritten_history(&shared)),
        b"trace" if trusted => answer(stream, &excerpt::record(&shared)),
        b"reload" if trusted => answer(stream, &reloader.reload(&shared)),
        b"reload" => answer(stream, &ReloadAnswer::Untrusted),
        b"relay" => {
            let stream = stream.try_clone()?;
            let relay = move || {
                if relays.fetch_add(1, Relaxed) < MOST_RELAYS[usize::from(trusted)] {
                    relay::serve(&shared, stream, trusted);
                }
                relays.fetch_sub(1, Relaxed);
            };
            std::thread::Builder::new()
                .name("relay".into())
                .spawn(relay)
                .map(drop)
        }
        _ => stream.write_all(b"{\"error\":\"unknown request\"}\n"),
    }
}

fn answer(mut stream: &UnixStream, answer: &impl serde::Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(answer)?;
    line.push(b'\n');
    stream.write_all(&line)
}
