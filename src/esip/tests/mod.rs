//! Framing and sentences. The values of each field are checked through their JSON, in `cli::decode`.

mod framing;
mod sentences;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
pub fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(87),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Hands out a few bytes at a time, as a serial line does.
pub struct Trickle<'a>(pub &'a [u8], pub usize);

impl std::io::Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = buffer.len().min(self.1);
        self.0.read(&mut buffer[..length])
    }
}
