//! The receiver's serial port: raw, without echo, and ours alone.

use super::line_settings::use_classic_speed_code;
use super::{clock, tty};
use crate::engine::Event;
use crate::time::{Elapsed, HostTime};
use serialport::{ClearBuffer, SerialPort, TTYPort};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::path::Path;
use std::time::Duration;

/// A command fits into the kernel's buffer at once unless the line is stuck.
const WRITE_PATIENCE: Duration = Duration::from_millis(20);
/// As much as a tty holds.
const READ_SIZE: usize = 4096;

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct OpenError {
    /// `ResourceBusy` when another program holds the port.
    pub kind: ErrorKind,
    message: String,
}

pub struct Port(TTYPort);

impl Port {
    pub fn open(path: &Path, baud: u32) -> Result<Self, OpenError> {
        let open = || -> serialport::Result<Self> {
            let port = serialport::new(path.to_string_lossy(), baud).open_native()?;
            use_classic_speed_code(&port);
            tty::set_nonblocking(&port)?;
            // What arrived before now has no known time.
            port.clear(ClearBuffer::Input)?;
            Ok(Self(port))
        };
        open().map_err(|error| {
            let error = match error.kind() {
                serialport::ErrorKind::NoDevice => io::Error::new(
                    ErrorKind::ResourceBusy,
                    "another program holds it. Stop gpsd, ModemManager, a serial console (getty) or the other gt87",
                ),
                serialport::ErrorKind::Io(kind @ (ErrorKind::NotFound | ErrorKind::PermissionDenied)) => kind.into(),
                _ => io::Error::other(format!("{error}. Check that it is a serial port")),
            };
            OpenError { kind: error.kind(), message: super::node::explain_open_failure(path, &error) }
        })
    }

    /// Returns what has arrived, waiting for the first byte; nothing if none comes in time.
    /// An error means that the port is gone.
    pub fn read<'a>(&mut self, buffer: &'a mut [u8], timeout: Duration) -> io::Result<&'a [u8]> {
        self.0.set_timeout(timeout)?;
        match self.0.read(buffer) {
            Ok(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "it was hung up")),
            Ok(length) => Ok(&buffer[..length]),
            Err(error) if is_passing(&error) => Ok(&[]),
            Err(error) => Err(error),
        }
    }

    /// Sends a sentence's body with its checksum. On a stuck line it is lost, as on a cut one.
    pub fn send(&mut self, body: &str) -> io::Result<()> {
        self.0.set_timeout(WRITE_PATIENCE)?;
        match self.0.write_all(crate::esip::frame(body).as_bytes()) {
            Err(error) if !is_passing(&error) => Err(error),
            _ => Ok(()),
        }
    }

    pub fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.0.set_baud_rate(baud)?;
        use_classic_speed_code(self);
        Ok(self.0.clear(ClearBuffer::Input)?)
    }

    pub fn attach_pps(&self) -> Result<(), String> {
        tty::attach_pps_discipline(&self.0).map_err(|error| {
            format!("cannot attach the PPS line discipline: {error}. Run `modprobe pps_ldisc`")
        })
    }
}

impl AsRawFd for Port {
    fn as_raw_fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }
}

/// Reads a port, and dates what comes.
pub struct Reader {
    pub port: Port,
    buffer: Vec<u8>,
    last_length: usize,
    /// After a rest there are nearly always bytes, so they are read without waiting for them.
    has_rested: bool,
    /// Silence counts only while we were watching: from the latest bytes, or the rest after them.
    watching_since: Elapsed,
}

impl Reader {
    pub fn new(port: Port) -> Self {
        Self {
            port,
            buffer: vec![0; READ_SIZE],
            last_length: 0,
            has_rested: false,
            watching_since: clock::elapsed(),
        }
    }

    /// `Event::Bytes` as soon as there are any, or `Event::Tick` at the deadline.
    pub fn next(&mut self, deadline: Elapsed) -> io::Result<(HostTime, Event<'_>)> {
        let waiting = match std::mem::take(&mut self.has_rested) {
            true => tty::read_waiting(&self.port.0, &mut self.buffer),
            false => 0,
        };
        let data = if waiting > 0 {
            &self.buffer[..waiting]
        } else {
            let wait = (deadline - clock::elapsed()).as_wait();
            self.port.read(&mut self.buffer, wait)?
        };
        let now = clock::now();
        self.last_length = data.len();
        if data.is_empty() {
            return Ok((now, Event::Tick));
        }
        let quiet = now.elapsed - std::mem::replace(&mut self.watching_since, now.elapsed);
        Ok((now, Event::Bytes { data, quiet }))
    }

    pub fn watching_since(&self) -> Elapsed {
        self.watching_since
    }

    /// Lets the rest of a burst gather in the kernel, unless there is a backlog to catch up on.
    pub fn rest_until(&mut self, then: Elapsed) {
        if self.last_length > 0 {
            self.has_rested = self.last_length < READ_SIZE / 2 && clock::elapsed() < then;
            if self.has_rested {
                clock::sleep_until(then);
            }
            self.watching_since = clock::elapsed();
        }
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::TimedOut | ErrorKind::Interrupted | ErrorKind::WouldBlock
    )
}
