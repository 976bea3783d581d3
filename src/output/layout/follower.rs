//! Keeps up with the layout that a socket's owner takes, without ever waiting for a file.

use super::owner::socket_owner;
use super::program::installed_for_socket;
use crate::config::Layout;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub struct Follower {
    is_fixed: bool,
    /// Shared with the thread that looks, for as long as it does.
    is_time32: Arc<AtomicBool>,
    /// The socket that was last looked into. Inode numbers are reused, but not with the same time.
    known: Option<(u64, i64, i64)>,
}

impl Follower {
    /// Reads a file, so it is for the start only.
    pub fn new(socket: &Path, fixed: Option<Layout>) -> Self {
        let layout = fixed.unwrap_or_else(|| installed_for_socket(socket));
        Self {
            is_fixed: fixed.is_some(),
            is_time32: Arc::new((layout == Layout::Time32).into()),
            known: None,
        }
    }

    pub fn layout(&self) -> Layout {
        match self.is_time32.load(Relaxed) {
            true => Layout::Time32,
            false => Layout::Time64,
        }
    }

    /// A new socket may be another program's. Until a thread has found out, the old layout is sent,
    /// which is harmless: a consumer drops a datagram of the wrong size.
    pub fn connected(&mut self, socket: &Path) {
        if self.is_fixed || Arc::strong_count(&self.is_time32) > 1 {
            return;
        }
        let file = socket.metadata().ok();
        let identity = file.map(|file| (file.ino(), file.mtime(), file.mtime_nsec()));
        if identity == self.known {
            return;
        }
        let (socket, is_time32) = (socket.to_owned(), Arc::clone(&self.is_time32));
        let look = move || {
            let owner = socket_owner(&socket).map(|program| program.layout);
            let layout = owner.unwrap_or_else(|| installed_for_socket(&socket));
            let now = layout == Layout::Time32;
            if is_time32.swap(now, Relaxed) != now {
                let (socket, name) = (socket.display(), layout.name());
                tracing::info!("sock {socket}: its reader takes the {name} layout");
            }
        };
        let thread = std::thread::Builder::new().name("layout".into());
        if thread.spawn(look).is_ok() {
            self.known = identity;
        }
    }
}
