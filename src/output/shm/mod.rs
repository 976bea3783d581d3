//! NTP shared memory, in gpsd's 64-bit layout and mode 1.

mod segment;

use crate::device::describe_access;
use crate::engine::Sample;
use crate::time::Stamp;
use nix::errno::Errno;
pub use segment::SIZE;
use segment::{Segment, Words};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::fence;

const FIRST_KEY: i32 = 0x4E54_5030;
/// log2 of seconds: a microsecond for a kernel stamp, 62 ms for the start of a burst.
pub const PULSE_PRECISION: i32 = -20;
pub const COARSE_PRECISION: i32 = -4;

/// Fields, as indexes of 32-bit words.
const MODE: usize = 0;
const COUNT: usize = 1;
const LEAP: usize = 9;
const PRECISION: usize = 10;
const VALID: usize = 12;
/// Seconds (two words), microseconds and nanoseconds.
const TRUE_TIME: [usize; 3] = [2, 4, 13];
const SYSTEM_TIME: [usize; 3] = [6, 8, 14];

pub struct Shm {
    pub unit: u8,
    mode: u16,
    precision: i32,
    segment: Result<Segment, Errno>,
}

impl Shm {
    pub fn new(unit: u8, mode: u16, precision: i32) -> Self {
        Self {
            unit,
            mode,
            precision,
            segment: attach(unit, mode),
        }
    }

    pub fn send(&self, sample: Sample) -> Result<(), Errno> {
        let segment = self.segment.as_ref().map_err(|&error| error)?;
        write(segment.words(), sample, self.precision);
        Ok(())
    }

    /// Follows a segment that was removed and made anew, or whose permissions were mended.
    pub fn reattach(&mut self) -> Result<(), Errno> {
        let is_current = |segment: &Segment| segment::find(key(self.unit)) == Ok(segment.id);
        if !self.segment.as_ref().is_ok_and(is_current) {
            self.segment = attach(self.unit, self.mode);
        }
        self.segment.as_ref().map(drop).map_err(|&error| error)
    }
}

pub fn key(unit: u8) -> i32 {
    FIRST_KEY + i32::from(unit)
}

fn attach(unit: u8, mode: u16) -> Result<Segment, Errno> {
    segment::create(key(unit), mode)?;
    let segment = Segment::attach(segment::find(key(unit))?)?;
    if Existing::find(unit).is_some_and(|existing| existing.mode & 0o002 != 0) {
        tracing::warn!(
            "SHM unit {unit} is writable by everyone, so any local user can forge time. \
             Use unit 0 or 1, or have its creator make it private"
        );
    }
    Ok(segment)
}

pub fn explain(unit: u8, error: Errno) -> String {
    match (error, Existing::find(unit)) {
        (Errno::EACCES, Some(Existing { uid, gid, mode, .. })) => format!(
            "permission denied for unit {unit} ({}). Run gt87 with CAP_IPC_OWNER, as its service does, or as that owner",
            describe_access(uid, gid, mode)
        ),
        (Errno::EINVAL, Some(Existing { size, .. })) => format!(
            "unit {unit} is {size} bytes, not the {SIZE} of the 64-bit layout. \
             Use a 64-bit consumer and remove the segment with `ipcrm -M {:#x}`, or use another unit",
            key(unit)
        ),
        _ => format!("cannot attach unit {unit}: {error}"),
    }
}

/// A unit as the kernel lists it, which takes no permission.
#[derive(Debug)]
pub struct Existing {
    pub mode: u32,
    pub size: usize,
    pub attached: u32,
    pub uid: u32,
    pub gid: u32,
    /// Keeps its access when the segment is handed to another user.
    pub creator: u32,
}

impl Existing {
    pub fn find(unit: u8) -> Option<Self> {
        let listing = std::fs::read_to_string("/proc/sysvipc/shm").ok()?;
        let key = key(unit).to_string();
        let mut rows = listing
            .lines()
            .map(|row| row.split_whitespace().collect::<Vec<_>>());
        let [_, _, mode, size, _, _, attached, uid, gid, creator, ..] =
            rows.find(|row| row.first() == Some(&key.as_str()))?[..]
        else {
            return None;
        };
        Some(Self {
            mode: u32::from_str_radix(mode, 8).ok()?,
            size: size.parse().ok()?,
            attached: attached.parse().ok()?,
            uid: uid.parse().ok()?,
            gid: gid.parse().ok()?,
            creator: creator.parse().ok()?,
        })
    }
}

/// A reader rejects a copy during which the count changed.
fn write(words: &Words, sample: Sample, precision: i32) {
    words[VALID].store(0, Relaxed);
    words[COUNT].fetch_add(1, Relaxed);
    fence(SeqCst);
    words[MODE].store(1, Relaxed);
    write_time(words, TRUE_TIME, sample.truth);
    write_time(words, SYSTEM_TIME, sample.system);
    words[LEAP].store(sample.leap as u32, Relaxed);
    words[PRECISION].store(precision.cast_unsigned(), Relaxed);
    fence(SeqCst);
    words[COUNT].fetch_add(1, Relaxed);
    fence(SeqCst);
    words[VALID].store(1, Relaxed);
}

fn write_time(words: &Words, [seconds, micros, nanos]: [usize; 3], time: Stamp) {
    let bytes = time.seconds().to_ne_bytes();
    for (word, half) in words[seconds..].iter().zip(bytes.as_chunks().0) {
        word.store(u32::from_ne_bytes(*half), Relaxed);
    }
    // Readers use the nanoseconds only if the microseconds are exactly their truncation.
    words[micros].store(time.subsec_nanos() / 1000, Relaxed);
    words[nanos].store(time.subsec_nanos(), Relaxed);
}

#[cfg(test)]
#[cfg(target_endian = "little")]
mod tests {
    use super::*;
    use crate::time::LeapFlag;

    #[test]
    fn the_segment_is_exact_to_the_nanosecond() {
        let sample = Sample {
            system: Stamp::new(4_294_967_299, 999_750_877),
            truth: Stamp::new(4_294_967_300, 1),
            leap: LeapFlag::Delete,
        };
        let words = Words::default();
        write(&words, sample, PULSE_PRECISION);
        // Python: struct.pack("<iiqi4xqiiiiiII36x", 1, 2, 4294967300, 0, 4294967299, 999750, 2, -20, 0, 1, 1, 999750877)
        let expected = b"\x01\x00\x00\x00\x02\x00\x00\x00\x04\x00\x00\x00\x01\x00\x00\x00\
              \x00\x00\x00\x00\x00\x00\x00\x00\x03\x00\x00\x00\x01\x00\x00\x00\
              \x46\x41\x0f\x00\x02\x00\x00\x00\xec\xff\xff\xff\x00\x00\x00\x00\
              \x01\x00\x00\x00\x01\x00\x00\x00\xdd\xfc\x96\x3b\x00\x00\x00\x00\
              \x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\
              \x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00";
        let written: Vec<u8> = words
            .iter()
            .flat_map(|word| word.load(Relaxed).to_ne_bytes())
            .collect();
        assert_eq!(written, expected);
    }
}
