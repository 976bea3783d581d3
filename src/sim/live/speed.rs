//! A terminal's speed as a number, which only `termios2` can give for every client.
#![allow(unsafe_code)]

use std::os::fd::{AsRawFd, BorrowedFd};

nix::ioctl_read_bad!(get_termios2, libc::TCGETS2, libc::termios2);

/// On a pty's master this is the speed that the client has set.
pub fn speed_of(terminal: BorrowedFd) -> nix::Result<u32> {
    // SAFETY: termios2 holds only integers, for which zero is valid.
    let mut termios: libc::termios2 = unsafe { std::mem::zeroed() };
    // SAFETY: the descriptor is open, and TCGETS2 writes one termios2 through the pointer.
    unsafe { get_termios2(terminal.as_raw_fd(), &mut termios) }?;
    Ok(termios.c_ospeed)
}
