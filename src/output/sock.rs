//! chrony's SOCK protocol, which ntpd-rs takes too: one datagram for each sample.

use super::Sink;
use crate::device::describe_file_access;
use crate::engine::Sample;
use std::io::{self, ErrorKind};
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};

pub const DATAGRAM_SIZE: usize = 40;
const MAGIC: i32 = 0x534F_434B;

pub struct Sock {
    /// Never connected, since a connection would not survive the consumer's restart.
    socket: UnixDatagram,
    path: PathBuf,
    /// Kept while the failure lasts: naming the socket's owner can mean asking a directory server.
    explained: Option<(ErrorKind, String)>,
}

impl Sock {
    pub fn new(path: &Path) -> io::Result<Self> {
        let socket = UnixDatagram::unbound()?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket,
            path: path.into(),
            explained: None,
        })
    }
}

impl Sink for Sock {
    fn send(&mut self, sample: Sample) -> Result<(), String> {
        let sent = self.socket.send_to(&datagram(sample), &self.path);
        let earlier = self.explained.take();
        sent.map(drop).map_err(|error| {
            let explained = earlier
                .filter(|(kind, _)| *kind == error.kind())
                .unwrap_or_else(|| (error.kind(), explain(&self.path, &error)));
            self.explained.insert(explained).1.clone()
        })
    }
}

pub fn explain(path: &Path, error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => format!(
            "it does not exist. Start chronyd with `refclock SOCK {}`",
            path.display()
        ),
        ErrorKind::ConnectionRefused => {
            "nothing listens on it. Start chronyd, with this path in its `refclock SOCK` line"
                .into()
        }
        ErrorKind::WouldBlock => {
            "its owner has stopped reading, so samples are dropped. Restart it".into()
        }
        ErrorKind::PermissionDenied => format!(
            "permission denied ({}). Give this user's group write access after each start of its owner; \
             the package does so for /run/chrony.gt87*.sock",
            describe_file_access(path)
        ),
        _ => error.to_string(),
    }
}

/// The timestamp only dates the sample, so cutting it to microseconds loses nothing: the offset
/// comes from the whole stamp. Bytes 24 to 27, the pulse field, stay zero for a complete sample.
fn datagram(sample: Sample) -> [u8; DATAGRAM_SIZE] {
    let mut bytes = [0; DATAGRAM_SIZE];
    bytes[0..8].copy_from_slice(&sample.system.seconds().to_ne_bytes());
    bytes[8..16].copy_from_slice(&i64::from(sample.system.subsec_nanos() / 1000).to_ne_bytes());
    bytes[16..24].copy_from_slice(&sample.offset().as_secs_f64().to_ne_bytes());
    bytes[28..32].copy_from_slice(&(sample.leap as i32).to_ne_bytes());
    bytes[36..40].copy_from_slice(&MAGIC.to_ne_bytes());
    bytes
}

#[cfg(test)]
#[cfg(target_endian = "little")]
mod tests {
    use super::*;
    use crate::time::{LeapFlag, Stamp};

    #[test]
    fn the_datagram_is_exact_to_the_nanosecond() {
        let sample = Sample {
            system: Stamp::new(1_811_808_000, 250_123),
            truth: Stamp::new(1_811_808_000, 0),
            leap: LeapFlag::Insert,
        };
        // Python: struct.pack("<qqdiiii", 1811808000, 250, -0.000250123, 0, 1, 0, 0x534F434B)
        let expected = b"\x00\xff\xfd\x6b\x00\x00\x00\x00\xfa\x00\x00\x00\x00\x00\x00\x00\
              \xa6\xcc\xdf\x1a\x5e\x64\x30\xbf\x00\x00\x00\x00\x01\x00\x00\x00\
              \x00\x00\x00\x00\x4b\x43\x4f\x53";
        assert_eq!(&datagram(sample), expected);
    }
}
