//! The serial line: bytes at line speed, handed over when a buffer is full or the line is idle.

use super::SECOND;
use super::faults::Damage;
use std::collections::VecDeque;

/// A receiver drops a burst that would have to wait longer than this for the line.
const LONGEST_QUEUE: i64 = SECOND;
const SATELLITES: &[u8] =
    b"$GPGSV,4,1,14,15,67,319,52,09,63,068,53,26,45,039,50,05,44,104,49,1*6E\r\n";

struct Transmission {
    start: i64,
    bytes: Vec<u8>,
    taken: usize,
}

pub struct Wire {
    byte_time: i64,
    read_size: usize,
    queue: VecDeque<Transmission>,
    /// When the line will have carried everything sent so far.
    pub free_at: i64,
}

impl Wire {
    pub fn new(baud: u32, read_size: usize) -> Self {
        Self {
            byte_time: 10 * SECOND / i64::from(baud),
            read_size,
            queue: VecDeque::new(),
            free_at: 0,
        }
    }

    pub fn time_for(&self, bytes: usize) -> i64 {
        self.byte_time * bytes as i64
    }

    /// Returns when its first byte leaves, unless it is dropped.
    pub fn send(&mut self, wanted: i64, bytes: Vec<u8>) -> Option<i64> {
        let start = wanted.max(self.free_at);
        (!bytes.is_empty() && start - wanted <= LONGEST_QUEUE).then(|| {
            self.free_at = start + self.time_for(bytes.len());
            let taken = 0;
            self.queue.push_back(Transmission {
                start,
                bytes,
                taken,
            });
            start
        })
    }

    /// When the next bytes can be read.
    pub fn next_arrival(&self) -> Option<i64> {
        let first = self.queue.front()?;
        Some(
            first.start
                + self.byte_time * (first.taken + self.read_size).min(first.bytes.len()) as i64,
        )
    }

    /// Replaces `into` with what has arrived by `now`.
    pub fn read(&mut self, now: i64, into: &mut Vec<u8>) {
        into.clear();
        while let Some(first) = self.queue.front_mut() {
            let carried = usize::try_from((now - first.start) / self.byte_time).unwrap_or(0);
            if carried < first.bytes.len() {
                let arrived = carried / self.read_size * self.read_size;
                into.extend_from_slice(&first.bytes[first.taken..arrived]);
                first.taken = arrived;
                return;
            }
            into.extend_from_slice(&first.bytes[first.taken..]);
            self.queue.pop_front();
        }
    }
}

pub fn pad(burst: &mut Vec<u8>, bytes: usize) {
    burst.splice(..0, SATELLITES.repeat(bytes.div_ceil(SATELLITES.len())));
}

pub fn damage(burst: &mut Vec<u8>, damage: Damage, random: &mut fastrand::Rng) {
    if burst.is_empty() {
        return;
    }
    let at = random.u64(..burst.len() as u64) as usize;
    match damage {
        Damage::Byte => burst[at] ^= random.u8(1..),
        Damage::Theft => {
            burst.drain(at..burst.len().min(at + random.u64(1..120) as usize));
            spoil_lucky_splice(burst, at);
        }
        Damage::Noise => {
            let noise: Vec<u8> = (0..random.u64(..24)).map(|_| random.u8(..)).collect();
            burst.splice(
                at..at,
                b"\r\nraspberrypi login: ".iter().copied().chain(noise),
            );
        }
        Damage::Sentence(text) | Damage::Missing(text) => {
            let Some(found) = memchr::memmem::find(burst, text.as_bytes()) else {
                return;
            };
            let start = memchr::memrchr(b'$', &burst[..found]).unwrap_or(0);
            let end =
                memchr::memchr(b'\n', &burst[found..]).map_or(burst.len(), |end| found + end + 1);
            match damage {
                Damage::Missing(_) => drop(burst.drain(start..end)),
                _ => burst[found] ^= 1,
            }
        }
    }
}

/// One splice in 256 keeps a good checksum, and nothing could tell its report of health from a
/// true one. False labels are a fault of their own.
fn spoil_lucky_splice(burst: &mut [u8], at: usize) -> Option<()> {
    let start = memchr::memrchr(b'$', &burst[..at])? + 1;
    let end = start + memchr::memchr(b'*', &burst[start..])?;
    let sum = burst[start..end].iter().fold(0, |sum, byte| sum ^ byte);
    let is_lucky = at <= end && burst[end + 1..].starts_with(format!("{sum:02X}").as_bytes());
    is_lucky.then(|| burst[start] ^= 1)
}
