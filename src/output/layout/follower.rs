//! Keeps up with who owns a socket and which layout it takes, without ever waiting for a file.

use super::owner::socket_owner;
use super::program::installed_for_socket;
use crate::config::Layout;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// Says what a socket is for, with the remedy, if that is not samples. It can block.
pub type FindMistake = fn(&Path) -> Option<String>;

pub struct Follower {
    is_fixed: bool,
    pub find_mistake: FindMistake,
    /// Shared with the thread that looks, for as long as it does.
    found: Arc<Found>,
    /// The socket that was last looked into. Inode numbers are reused, but not with the same time.
    known: Option<(u64, i64, i64)>,
}

#[derive(Default)]
struct Found {
    is_time32: AtomicBool,
    is_mistaken: AtomicBool,
}

impl Follower {
    /// Reads a file, so the core's lock must not be held.
    pub fn new(socket: &Path, fixed: Option<Layout>, find_mistake: FindMistake) -> Self {
        let layout = fixed.unwrap_or_else(|| installed_for_socket(socket));
        Self {
            is_fixed: fixed.is_some(),
            find_mistake,
            found: Arc::new(Found {
                is_time32: (layout == Layout::Time32).into(),
                ..Found::default()
            }),
            known: None,
        }
    }

    pub fn layout(&self) -> Layout {
        match self.found.is_time32.load(Relaxed) {
            true => Layout::Time32,
            false => Layout::Time64,
        }
    }

    /// The socket takes datagrams, but not as samples.
    pub fn is_mistaken(&self) -> bool {
        self.found.is_mistaken.load(Relaxed)
    }

    /// A new socket may be another program's. Until a thread has found out, the old layout is sent,
    /// which is harmless: a consumer drops a datagram of the wrong size.
    pub fn connected(&mut self, socket: &Path) {
        if Arc::strong_count(&self.found) > 1 {
            return;
        }
        let file = socket.metadata().ok();
        let identity = file.map(|file| (file.ino(), file.mtime(), file.mtime_nsec()));
        if identity == self.known {
            return;
        }
        let (socket, found) = (socket.to_owned(), Arc::clone(&self.found));
        let (is_fixed, find_mistake) = (self.is_fixed, self.find_mistake);
        let look = move || {
            if !is_fixed {
                found.follow_layout(&socket);
            }
            found
                .is_mistaken
                .store(find_mistake(&socket).is_some(), Relaxed);
        };
        let thread = std::thread::Builder::new().name("layout".into());
        if thread.spawn(look).is_ok() {
            self.known = identity;
        }
    }
}

impl Found {
    fn follow_layout(&self, socket: &Path) {
        let owner = socket_owner(socket).map(|program| program.layout);
        let layout = owner.unwrap_or_else(|| installed_for_socket(socket));
        let now = layout == Layout::Time32;
        if self.is_time32.swap(now, Relaxed) != now {
            let (socket, name) = (socket.display(), layout.name());
            tracing::info!("sock {socket}: its reader takes the {name} layout");
        }
    }
}
