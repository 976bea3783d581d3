//! chrony's SOCK protocol, which ntpd-rs takes too: one datagram for each sample.

use crate::device::describe_file_access;
use crate::engine::Sample;
use nix::errno::Errno;
use std::io::{self, ErrorKind};
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};

pub const DATAGRAM_SIZE: usize = 40;
const MAGIC: i32 = 0x534F_434B;

pub struct Sock {
    pub path: PathBuf,
    /// Connected, which spares each sample the look-up of the path.
    socket: Option<UnixDatagram>,
}

impl Sock {
    pub fn new(path: &Path) -> Self {
        let path = path.into();
        Self { path, socket: None }
    }

    /// A consumer that has restarted has a new socket, so a failure is tried again on a new connection.
    pub fn send(&mut self, sample: Sample) -> Result<(), Errno> {
        let datagram = datagram(sample);
        if let Some(socket) = &self.socket
            && socket.send(&datagram).is_ok()
        {
            return Ok(());
        }
        let sent = self.connect().and_then(|socket| socket.send(&datagram));
        sent.map(drop)
            .map_err(|error| Errno::try_from(error).unwrap_or(Errno::EINVAL))
    }

    pub fn connect(&mut self) -> io::Result<&UnixDatagram> {
        let socket = match self.socket.take() {
            Some(socket) => socket,
            None => {
                UnixDatagram::unbound().and_then(|new| new.set_nonblocking(true).map(|()| new))?
            }
        };
        socket.connect(&self.path)?;
        Ok(self.socket.insert(socket))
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
