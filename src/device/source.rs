//! What every kind of pulse source offers.

use crate::engine::Edge;
use crate::time::Stamp;
use std::io;
use std::time::Duration;

pub trait PulseSource {
    /// Waits for edges and passes each new one on, oldest first, stamped in system time.
    /// Returns whether any came. An error means that the source is gone.
    fn wait(&mut self, timeout: Duration, each: &mut dyn FnMut(Edge, Stamp)) -> io::Result<bool>;

    /// Undoes what another program has done to the device's mode, and says whether there was anything.
    fn restore_mode(&mut self) -> io::Result<bool> {
        Ok(false)
    }

    /// Asked after a wait without edges: what the device's state says about why.
    fn explain_silence(&mut self) -> String {
        "no pulse arrives. Check the wire, unless the receiver has no fix or reports its pulse as off".into()
    }
}
