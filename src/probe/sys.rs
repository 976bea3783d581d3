//! The calls that `doctor` needs and `nix` lacks.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, OsStr};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// Whether somebody has asked for the tty alone, which does not keep root out.
pub fn is_exclusive(tty: &File) -> bool {
    let mut exclusive: libc::c_int = 0;
    // SAFETY: the descriptor is open, and TIOCGEXCL writes one int through the pointer.
    unsafe { libc::ioctl(tty.as_raw_fd(), libc::TIOCGEXCL, &raw mut exclusive) };
    exclusive != 0
}

/// The ordinary one, number 0, if the tty will not say.
pub fn line_discipline(tty: &File) -> libc::c_int {
    let mut discipline = 0;
    // SAFETY: the descriptor is open, and TIOCGETD writes one int through the pointer.
    unsafe { libc::ioctl(tty.as_raw_fd(), libc::TIOCGETD, &raw mut discipline) };
    discipline
}

pub fn set_line_discipline(tty: &File, discipline: libc::c_int) {
    // SAFETY: the descriptor is open, and TIOCSETD reads one int through the pointer.
    unsafe { libc::ioctl(tty.as_raw_fd(), libc::TIOCSETD, &raw const discipline) };
}

/// Unlike `tcgetattr`, this keeps a speed that is none of the standard ones.
pub fn line_settings(tty: &File) -> io::Result<libc::termios2> {
    // SAFETY: termios2 holds only integers, for which zero is valid.
    let mut settings: libc::termios2 = unsafe { std::mem::zeroed() };
    // SAFETY: the descriptor is open, and TCGETS2 writes one termios2 through the pointer.
    let result = unsafe { libc::ioctl(tty.as_raw_fd(), libc::TCGETS2, &raw mut settings) };
    nix::errno::Errno::result(result)?;
    Ok(settings)
}

pub fn set_line_settings(tty: &File, settings: &libc::termios2) {
    // SAFETY: the descriptor is open, and TCSETS2 reads one termios2 through the pointer.
    unsafe { libc::ioctl(tty.as_raw_fd(), libc::TCSETS2, std::ptr::from_ref(settings)) };
}

/// `None` if the file has no attribute of that name.
pub fn extended_attribute(path: &Path, name: &CStr) -> Option<Vec<u8>> {
    const XATTR_SIZE_MAX: usize = 65536;
    let path = CString::new(path.as_os_str().as_bytes()).ok()?;
    let mut value = vec![0; XATTR_SIZE_MAX];
    let buffer = value.as_mut_ptr().cast();
    // SAFETY: both strings end in NUL, and the buffer is as long as we say.
    let length = unsafe { libc::getxattr(path.as_ptr(), name.as_ptr(), buffer, XATTR_SIZE_MAX) };
    value.truncate(length.try_into().ok()?);
    Some(value)
}

/// The C library's own expansion, which is the one that chronyd uses.
pub fn glob(pattern: &str) -> Vec<PathBuf> {
    let Ok(pattern) = CString::new(pattern) else {
        return Vec::new();
    };
    // SAFETY: glob_t is integers and nullable pointers, for which zero is valid.
    let mut found: libc::glob_t = unsafe { std::mem::zeroed() };
    // SAFETY: the pattern ends in NUL, and `found` is ours to fill.
    unsafe { libc::glob(pattern.as_ptr(), 0, None, &raw mut found) };
    let paths = (0..found.gl_pathc)
        // SAFETY: gl_pathv holds gl_pathc strings that end in NUL, until globfree.
        .map(|index| unsafe { CStr::from_ptr(*found.gl_pathv.add(index)) })
        .map(|path| OsStr::from_bytes(path.to_bytes()).into())
        .collect();
    // SAFETY: glob filled it, and the paths have been copied.
    unsafe { libc::globfree(&raw mut found) };
    paths
}
