//! A serial port's settings as we left them. Other programs can change them under us.
#![allow(unsafe_code)]

use super::tty::N_PPS;
use libc::{c_int, termios2};
use nix::errno::Errno;
use std::os::fd::AsRawFd;

const N_TTY: c_int = 0;

pub struct LineSettings {
    termios: termios2,
    discipline: c_int,
}

/// # Safety
/// `T` must be what `request` takes, and hold only integers.
unsafe fn call<T>(port: &impl AsRawFd, request: libc::Ioctl, mut data: T) -> Option<T> {
    // SAFETY: the descriptor is open, and the kernel touches no more than one `T`.
    let result = unsafe { libc::ioctl(port.as_raw_fd(), request, &raw mut data) };
    Errno::result(result).ok().map(|_| data)
}

fn termios(port: &impl AsRawFd) -> Option<termios2> {
    // SAFETY: the request takes this structure of integers, for which zero is valid.
    unsafe { call(port, libc::TCGETS2, std::mem::zeroed()) }
}

fn discipline(port: &impl AsRawFd) -> Option<c_int> {
    // SAFETY: the request takes one int.
    unsafe { call(port, libc::TIOCGETD, 0) }
}

/// `serialport` gives any speed as a number, which outlasts us. Programs that know only the
/// classic codes, as gpsd and stty do, would find no speed there.
pub fn use_classic_speed_code(port: &impl AsRawFd) {
    const CODES: [(libc::speed_t, libc::tcflag_t); 8] = [
        (4800, libc::B4800),
        (9600, libc::B9600),
        (19_200, libc::B19200),
        (38_400, libc::B38400),
        (57_600, libc::B57600),
        (115_200, libc::B115200),
        (230_400, libc::B230400),
        (460_800, libc::B460800),
    ];
    let Some(mut settings) = termios(port) else {
        return;
    };
    if let Some((_, code)) = CODES.iter().find(|(baud, _)| *baud == settings.c_ospeed) {
        settings.c_cflag = settings.c_cflag & !(libc::CBAUD | libc::CIBAUD) | code;
        // SAFETY: the request takes this structure of integers.
        unsafe { call(port, libc::TCSETS2, settings) };
    }
}

impl LineSettings {
    /// `None` if the port does not show them.
    pub fn of(port: &impl AsRawFd) -> Option<Self> {
        Some(Self {
            termios: termios(port)?,
            discipline: discipline(port)?,
        })
    }

    /// Puts back what differs, and names it. A port that has gone is left to the next read.
    pub fn restore(&self, port: &impl AsRawFd) -> Vec<&'static str> {
        let mut restored = Vec::new();
        // `ldattach PPS` gives an operator the pulse on DCD, and leaves the bytes alone.
        let is_harmless =
            |found| found == self.discipline || (self.discipline, found) == (N_TTY, N_PPS);
        if discipline(port).is_some_and(|found| !is_harmless(found)) {
            // SAFETY: the request takes one int.
            let set = unsafe { call(port, libc::TIOCSETD, self.discipline) };
            restored.extend(set.map(|_| "line discipline"));
        }
        let speed = |it: &termios2| (it.c_ispeed, it.c_ospeed);
        let modes = |it: &termios2| {
            let control = it.c_cflag & !(libc::CBAUD | libc::CIBAUD);
            (it.c_iflag, it.c_oflag, control, it.c_lflag, it.c_cc)
        };
        if let Some(found) = termios(port) {
            let differences = [
                (speed(&found) != speed(&self.termios)).then_some("speed"),
                (modes(&found) != modes(&self.termios)).then_some("modes"),
            ];
            // SAFETY: the request takes this structure of integers.
            let set = || unsafe { call(port, libc::TCSETS2, self.termios) };
            if differences != [None; 2] && set().is_some() {
                restored.extend(differences.into_iter().flatten());
            }
        }
        // SAFETY: the first request takes one int, and the second nothing.
        unsafe {
            if call::<c_int>(port, libc::TIOCGEXCL, 1) == Some(0) {
                restored.extend(call(port, libc::TIOCEXCL, 0).map(|_| "exclusive access"));
            }
        }
        restored
    }
}
