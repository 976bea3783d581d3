//! The tty calls that `serialport` lacks.
#![allow(unsafe_code)]

use nix::errno::Errno;
use serialport::TTYPort;
use std::io;
use std::os::fd::AsRawFd;

pub const N_PPS: libc::c_int = 18;

/// Another reader can take the bytes between our poll and our read, which must then not hang.
pub fn set_nonblocking(port: &TTYPort) -> io::Result<()> {
    // SAFETY: the descriptor is open for as long as `port` is, and F_SETFL takes a plain integer.
    Errno::result(unsafe { libc::fcntl(port.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) })?;
    Ok(())
}

/// Reads without the poll that `serialport` puts first. A failure counts as nothing read.
pub fn read_waiting(port: &TTYPort, buffer: &mut [u8]) -> usize {
    // SAFETY: the descriptor is open, and the call writes no more than the buffer's length.
    let length = unsafe { libc::read(port.as_raw_fd(), buffer.as_mut_ptr().cast(), buffer.len()) };
    length.try_into().unwrap_or(0)
}

/// Makes the kernel stamp DCD's edges, until the port is closed.
pub fn attach_pps_discipline(port: &TTYPort) -> io::Result<()> {
    // SAFETY: the descriptor is open, and TIOCSETD reads one int through the pointer.
    Errno::result(unsafe { libc::ioctl(port.as_raw_fd(), libc::TIOCSETD, &N_PPS) })?;
    Ok(())
}
