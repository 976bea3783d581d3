//! chrony's SOCK protocol, which ntpd-rs takes too: one datagram for each sample.

use super::layout::{FindMistake, Follower};
use crate::config::Layout;
use crate::device::describe_file_access;
use crate::engine::Sample;
use nix::errno::Errno;
use nix::sys::socket::{setsockopt, sockopt};
use std::io;
use std::os::unix::fs::FileTypeExt;
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};

const LONGEST_DATAGRAM: usize = 40;
/// Room for about twenty datagrams. systemd lets hundreds queue up, and a reader that has hung
/// would go unnoticed for as many seconds.
const SEND_BUFFER: usize = 8192;
const NAME_THE_REFCLOCK: &str = "Set `sock` to the path in chronyd's `refclock SOCK` line";
const MAGIC: i32 = 0x534F_434B;

pub struct Sock {
    pub path: PathBuf,
    /// Connected, which spares each sample the look-up of the path.
    socket: Option<UnixDatagram>,
    pub follower: Follower,
}

impl Sock {
    /// Without a `layout`, it is that of whoever owns the socket.
    pub fn new(path: &Path, layout: Option<Layout>, find_mistake: FindMistake) -> Self {
        Self {
            path: path.into(),
            socket: None,
            follower: Follower::new(path, layout, find_mistake),
        }
    }

    pub fn layout(&self) -> Layout {
        self.follower.layout()
    }

    /// A consumer that has restarted has a new socket, so a failure is tried again on a new connection.
    pub fn send(&mut self, sample: Sample) -> Result<(), Errno> {
        let layout = self.layout();
        if !layout.holds(sample.system) || !layout.holds(sample.truth) {
            return Err(Errno::EOVERFLOW);
        }
        let bytes = datagram(sample, layout);
        let datagram = &bytes[..layout.datagram_size()];
        if let Some(socket) = &self.socket
            && socket.send(datagram).is_ok()
        {
            return Ok(());
        }
        let sent = self.connect().and_then(|socket| socket.send(datagram));
        sent.map(drop)
            .map_err(|error| Errno::try_from(error).unwrap_or(Errno::EINVAL))
    }

    pub fn connect(&mut self) -> io::Result<&UnixDatagram> {
        let socket = match self.socket.take() {
            Some(socket) => socket,
            None => new_socket()?,
        };
        socket.connect(&self.path)?;
        self.follower.connected(&self.path);
        Ok(self.socket.insert(socket))
    }
}

fn new_socket() -> io::Result<UnixDatagram> {
    let socket = UnixDatagram::unbound()?;
    setsockopt(&socket, sockopt::SndBuf, &SEND_BUFFER)?;
    socket.set_nonblocking(true).map(|()| socket)
}

/// It looks at the file, and so can block.
pub fn explain(path: &Path, error: Errno) -> String {
    if path
        .metadata()
        .is_ok_and(|file| !file.file_type().is_socket())
    {
        format!("it is not a socket. {NAME_THE_REFCLOCK}")
    } else if matches!(error, Errno::EACCES | Errno::EPERM) {
        format!(
            "permission denied ({}). Give this user's group write access after each start of its owner; \
             the package does so for /run/chrony.gt87*.sock",
            describe_file_access(path)
        )
    } else {
        explain_at_once(path, error)
    }
}

pub fn explain_at_once(path: &Path, error: Errno) -> String {
    match error {
        Errno::ENOENT => format!(
            "it does not exist. Start chronyd with `refclock SOCK {}`",
            path.display()
        ),
        Errno::ECONNREFUSED => {
            "nothing listens on it. Start chronyd, with this path in its `refclock SOCK` line"
                .into()
        }
        Errno::EAGAIN => "its owner has stopped reading, so samples are dropped. Restart it".into(),
        Errno::EPROTOTYPE => format!(
            "it is a stream socket, such as a control socket, and takes no samples. {NAME_THE_REFCLOCK}"
        ),
        _ => io::Error::from(error).to_string(),
    }
}

/// The timestamp only dates the sample, so cutting it to microseconds loses nothing: the offset
/// comes from the whole stamp. The pulse field, after the offset, stays zero for a complete sample.
fn datagram(sample: Sample, layout: Layout) -> [u8; LONGEST_DATAGRAM] {
    let (seconds, micros) = (sample.system.seconds(), sample.system.subsec_nanos() / 1000);
    let mut bytes = [0; LONGEST_DATAGRAM];
    let rest = match layout {
        Layout::Time32 => {
            bytes[0..4].copy_from_slice(&(seconds as i32).to_ne_bytes());
            bytes[4..8].copy_from_slice(&micros.to_ne_bytes());
            &mut bytes[8..]
        }
        Layout::Time64 => {
            bytes[0..8].copy_from_slice(&seconds.to_ne_bytes());
            bytes[8..16].copy_from_slice(&i64::from(micros).to_ne_bytes());
            &mut bytes[16..]
        }
    };
    rest[0..8].copy_from_slice(&sample.offset().as_secs_f64().to_ne_bytes());
    rest[12..16].copy_from_slice(&(sample.leap as i32).to_ne_bytes());
    rest[20..24].copy_from_slice(&MAGIC.to_ne_bytes());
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
        assert_eq!(sent(sample, Layout::Time64).unwrap(), expected);
        // Python: struct.pack("<iidiiii", 1811808000, 250, -0.000250123, 0, 1, 0, 0x534F434B)
        let expected = b"\x00\xff\xfd\x6b\xfa\x00\x00\x00\xa6\xcc\xdf\x1a\x5e\x64\x30\xbf\
              \x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x4b\x43\x4f\x53";
        assert_eq!(sent(sample, Layout::Time32).unwrap(), expected);
    }

    #[test]
    fn only_a_32_bit_reader_goes_without_from_2038() {
        let (last, past) = (2_147_483_647, 2_147_483_648);
        for (system, truth, fits) in [(last, last, true), (past, last, false), (last, past, false)]
        {
            let sample = Sample {
                system: Stamp::new(system, 0),
                truth: Stamp::new(truth, 0),
                leap: LeapFlag::Insert,
            };
            let refusal = sent(sample, Layout::Time32).err();
            assert_eq!(refusal, (!fits).then_some(Errno::EOVERFLOW));
            assert_eq!(
                sent(sample, Layout::Time64).unwrap()[..8],
                system.to_le_bytes()
            );
        }
    }

    fn sent(sample: Sample, layout: Layout) -> Result<Vec<u8>, Errno> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sock");
        let reader = UnixDatagram::bind(&path).unwrap();
        reader.set_nonblocking(true).unwrap();
        let result = Sock::new(&path, Some(layout), |_| None).send(sample);
        let mut bytes = [0; 64];
        let size = reader.recv(&mut bytes).unwrap_or(0);
        assert_eq!(size > 0, result.is_ok());
        result.map(|()| bytes[..size].into())
    }
}
