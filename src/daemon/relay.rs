//! Lends the receiver to `survey` and `receiver` while the daemon keeps the port.

use super::Shared;
use std::os::unix::net::UnixStream;

#[derive(Default)]
pub struct Relay {}

impl Relay {
    /// Called with the core's lock held, for every valid sentence.
    pub fn pass_on(&mut self, _body: &str) {}

    pub fn take_commands(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// The port was lost.
    pub fn hang_up(&mut self) {}
}

/// Runs on the client's own thread. A trusted client is root or the daemon's user.
pub(super) fn serve(_: &Shared, _: UnixStream, _trusted: bool) {}
