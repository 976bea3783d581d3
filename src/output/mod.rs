//! One small file for each protocol that consumers take time in.

pub mod nmea;
pub mod ptp4l;
pub mod shm;
pub mod sock;

use crate::engine::Sample;

/// A consumer of samples. No method may block.
pub trait Sink: Send {
    /// The error names the cause and the remedy.
    fn send(&mut self, sample: Sample) -> Result<(), String>;

    /// Upkeep between samples, about once a second. `Some` if it learnt how the sink is doing.
    fn maintain(&mut self) -> Option<Result<(), String>> {
        None
    }
}
