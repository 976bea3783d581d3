//! A bounded number of clients, each on a thread that exists only while it does.

use nix::sys::socket::{Shutdown, shutdown};
use std::collections::VecDeque;
use std::os::fd::AsRawFd;
use std::sync::{Arc, Weak};
use std::thread::{self, JoinHandle};

pub struct Clients<S> {
    most: usize,
    served: VecDeque<(Weak<S>, JoinHandle<()>)>,
}

impl<S: AsRawFd + Send + Sync + 'static> Clients<S> {
    pub fn at_most(most: usize) -> Self {
        let served = VecDeque::new();
        Self { most, served }
    }

    /// The oldest client is dropped to make room, so that idle ones cannot keep a newcomer out.
    pub fn serve(&mut self, stream: S, work: impl FnOnce(&S) + Send + 'static) {
        self.served.retain(|(_, thread)| !thread.is_finished());
        let excess = (self.served.len() + 1).saturating_sub(self.most);
        for (oldest, thread) in self.served.drain(..excess) {
            if let Some(oldest) = oldest.upgrade() {
                let _ = shutdown(oldest.as_raw_fd(), Shutdown::Both);
            }
            let _ = thread.join();
        }
        let stream = Arc::new(stream);
        let handle = Arc::downgrade(&stream);
        let started = thread::Builder::new()
            .name("client".into())
            .spawn(move || work(&stream));
        self.served.extend(started.map(|thread| (handle, thread)));
    }
}
