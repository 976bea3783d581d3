//! Bare readers of SOCK and SHM, laid out from chrony's and gpsd's structures.

use std::fs;
use std::os::unix::net::UnixDatagram;

use super::{NANOS, sys, wait_for};

fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes[at..at + N].try_into().unwrap()
}

fn int(bytes: &[u8], at: usize) -> i32 {
    i32::from_ne_bytes(field(bytes, at))
}

fn long(bytes: &[u8], at: usize) -> i64 {
    i64::from_ne_bytes(field(bytes, at))
}

/// What a consumer learns, in nanoseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sample {
    /// The host's clock at the pulse; SOCK cuts it to microseconds.
    pub stamp: i64,
    /// True time less the host's.
    pub offset: i64,
    pub leap: i32,
}

impl Sample {
    /// The Unix second that the pulse began.
    pub fn second(&self) -> i64 {
        (self.stamp + self.offset + NANOS / 2).div_euclid(NANOS)
    }
}

/// The receiving end of SOCK. Like chronyd, it replaces an old socket and leaves its own behind.
pub struct Sock {
    socket: UnixDatagram,
    pub path: String,
}

impl Sock {
    pub fn bind(path: &str) -> Self {
        let _ = fs::remove_file(path);
        let socket = UnixDatagram::bind(path).unwrap();
        socket.set_nonblocking(true).unwrap();
        let path = path.into();
        Self { socket, path }
    }

    pub fn try_next(&self) -> Option<Sample> {
        let mut bytes = [0; 64];
        let size = self.socket.recv(&mut bytes).ok()?;
        assert_eq!(size, 40, "size of the datagram");
        assert_eq!(int(&bytes, 36), 0x534F_434B, "magic number");
        assert_eq!(int(&bytes, 24), 0, "pulse flag");
        Some(Sample {
            stamp: long(&bytes, 0) * NANOS + long(&bytes, 8) * 1000,
            offset: (f64::from_ne_bytes(field(&bytes, 16)) * 1e9).round() as i64,
            leap: int(&bytes, 28),
        })
    }

    /// As a chronyd with a 32-bit `time_t` reads it, which drops any other size.
    #[track_caller]
    pub fn next_time32(&self) -> Sample {
        let mut bytes = [0; 64];
        wait_for("a 32-byte sample on SOCK", || {
            self.socket.recv(&mut bytes).ok().filter(|&size| size == 32)
        });
        assert_eq!(int(&bytes, 28), 0x534F_434B, "magic number");
        assert_eq!(int(&bytes, 16), 0, "pulse flag");
        Sample {
            stamp: i64::from(int(&bytes, 0)) * NANOS + i64::from(int(&bytes, 4)) * 1000,
            offset: (f64::from_ne_bytes(field(&bytes, 8)) * 1e9).round() as i64,
            leap: int(&bytes, 20),
        }
    }

    #[track_caller]
    pub fn next(&self) -> Sample {
        wait_for("a sample on SOCK", || self.try_next())
    }

    /// Throws away all that is queued, samples or not.
    pub fn discard(&self) {
        while self.socket.recv(&mut []).is_ok() {}
    }

    /// Takes all that is queued, without waiting.
    pub fn drain(&self) -> Vec<Sample> {
        std::iter::from_fn(|| self.try_next()).collect()
    }
}

/// A unit of NTP shared memory.
pub struct Segment(i32);

impl Segment {
    const FIRST_KEY: i32 = 0x4E54_5030;

    /// Waits until somebody has made the unit.
    #[track_caller]
    pub fn attach(unit: i32) -> Self {
        Self(wait_for(&format!("SHM unit {unit}"), || {
            sys::shm_get(Self::FIRST_KEY + unit, 0, 0).ok()
        }))
    }

    /// Makes the unit first, as root.
    pub fn create(unit: i32, size: usize, mode: i32) -> Self {
        let flags = libc::IPC_CREAT | libc::IPC_EXCL | mode;
        Self(sys::shm_get(Self::FIRST_KEY + unit, size, flags).unwrap())
    }

    pub fn mode(&self) -> u16 {
        sys::shm_stat(self.0).unwrap().shm_perm.mode & 0o777
    }

    pub fn give_to(&self, user: u32) {
        let mut status = sys::shm_stat(self.0).unwrap();
        status.shm_perm.uid = user;
        sys::shm_set(self.0, status).unwrap();
    }

    pub fn bytes(&self) -> Vec<u8> {
        sys::shm_read(self.0).unwrap()
    }

    /// The sample that it holds, unless there is none or it is being written.
    pub fn latest(&self) -> Option<Sample> {
        let bytes = self.bytes();
        let is_time32 = bytes.len() == 80;
        let (host, truth, leap, valid) = match is_time32 {
            true => ([16, 20, 44], [8, 12, 40], 24, 36),
            false => ([24, 32, 56], [8, 16, 52], 36, 48),
        };
        if int(&bytes, valid) == 0 || bytes != self.bytes() {
            return None;
        }
        assert_eq!(int(&bytes, 0), 1, "mode");
        let time = |[seconds, micros, nanos]: [usize; 3]| {
            assert_eq!(int(&bytes, micros), int(&bytes, nanos) / 1000);
            let seconds = match is_time32 {
                true => int(&bytes, seconds).into(),
                false => long(&bytes, seconds),
            };
            seconds * NANOS + i64::from(int(&bytes, nanos))
        };
        let stamp = time(host);
        Some(Sample {
            stamp,
            offset: time(truth) - stamp,
            leap: int(&bytes, leap),
        })
    }

    /// Waits for a sample later than the one that it holds now.
    #[track_caller]
    pub fn next(&self) -> Sample {
        let old = self.latest();
        wait_for("a sample in SHM", || {
            self.latest().filter(|new| Some(*new) != old)
        })
    }
}
