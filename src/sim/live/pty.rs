//! A pty that behaves like a wire: it never blocks, and keeps nothing for a client that is absent.

use super::speed::speed_of;
use crate::base::exit::{Code, Failure, Outcome};
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{self, BaudRate, FlushArg, SetArg};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::{Path, PathBuf};

pub struct Pty {
    /// `None` while unplugged.
    master: Option<PtyMaster>,
    slave: PathBuf,
    link: Option<PathBuf>,
    had_client: bool,
}

impl Pty {
    pub fn open(link: Option<PathBuf>, baud: u32) -> Outcome<Self> {
        let mut pty = Self {
            master: None,
            slave: PathBuf::new(),
            link,
            had_client: false,
        };
        pty.plug(baud)?;
        Ok(pty)
    }

    /// What a client should open.
    pub fn path(&self) -> &Path {
        self.link.as_deref().unwrap_or(&self.slave)
    }

    pub fn is_plugged(&self) -> bool {
        self.master.is_some()
    }

    pub fn plug(&mut self, baud: u32) -> Outcome {
        if self.is_plugged() {
            return Ok(());
        }
        let (master, slave) = raw_pty(baud).map_err(|error| {
            let message = format!("cannot create a pty: {error}; is /dev/pts mounted?");
            Failure::new(Code::OsErr, message)
        })?;
        if let Some(link) = &self.link {
            replace_link(link, &slave)?;
        }
        (self.master, self.slave, self.had_client) = (Some(master), slave, false);
        Ok(())
    }

    /// The link goes first: the pty's number may be someone else's as soon as it is closed.
    pub fn unplug(&mut self) {
        if let Some(link) = &self.link
            && self.is_plugged()
            && fs::read_link(link).is_ok_and(|target| target == self.slave)
        {
            let _ = fs::remove_file(link);
        }
        self.master = None;
    }

    /// Looks for a client, and cleans up after one that has left.
    pub fn attend(&mut self) -> Outcome {
        let has_client = self.has_client();
        let left = std::mem::replace(&mut self.had_client, has_client) && !has_client;
        if !left {
            return Ok(());
        }
        match open_slave(&self.slave) {
            Ok(slave) => drop(termios::tcflush(slave, FlushArg::TCIFLUSH)),
            // A killed client's TIOCEXCL outlives it on a pty, though not on a real port.
            Err(error) if error.raw_os_error() == Some(libc::EBUSY) && !self.has_client() => {
                let baud = self.client_speed().unwrap_or_default();
                self.unplug();
                self.plug(baud)?;
            }
            Err(_) => {}
        }
        Ok(())
    }

    fn has_client(&self) -> bool {
        self.master.as_ref().is_some_and(|master| {
            let mut hangup = [PollFd::new(master.as_fd(), PollFlags::empty())];
            poll(&mut hangup, PollTimeout::ZERO) == Ok(0)
        })
    }

    /// The descriptor to wait on for input. Without a client it would be ready for ever.
    pub fn waitable(&self) -> Option<BorrowedFd<'_>> {
        let master = self.master.as_ref().filter(|_| self.had_client);
        master.map(AsFd::as_fd)
    }

    pub fn client_speed(&self) -> Option<u32> {
        speed_of(self.master.as_ref()?.as_fd()).ok()
    }

    /// What does not fit is lost, as in a UART's overrun.
    pub fn send(&mut self, bytes: &[u8]) {
        self.had_client |= self.has_client();
        if let Some(master) = self.master.as_mut().filter(|_| self.had_client) {
            let _ = master.write(bytes);
        }
    }

    pub fn receive<'a>(&mut self, buffer: &'a mut [u8]) -> &'a [u8] {
        let read = self.master.as_mut().map(|master| master.read(buffer));
        &buffer[..read.and_then(Result::ok).unwrap_or(0)]
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        self.unplug();
    }
}

fn raw_pty(baud: u32) -> io::Result<(PtyMaster, PathBuf)> {
    let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_NONBLOCK | OFlag::O_CLOEXEC;
    let master = posix_openpt(flags)?;
    grantpt(&master)?;
    unlockpt(&master)?;
    let path = PathBuf::from(ptsname_r(&master)?);
    // Once the slave has been opened and closed, the master hangs up whenever it has no client.
    let slave = open_slave(&path)?;
    let mut settings = termios::tcgetattr(&slave)?;
    termios::cfmakeraw(&mut settings);
    let rate = match baud {
        4800 => BaudRate::B4800,
        9600 => BaudRate::B9600,
        19200 => BaudRate::B19200,
        57600 => BaudRate::B57600,
        115_200 => BaudRate::B115200,
        _ => BaudRate::B38400,
    };
    termios::cfsetspeed(&mut settings, rate)?;
    termios::tcsetattr(&slave, SetArg::TCSANOW, &settings)?;
    Ok((master, path))
}

fn open_slave(path: &Path) -> io::Result<File> {
    File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK)
        .open(path)
}

fn replace_link(link: &Path, target: &Path) -> Outcome {
    let failure = |cause: String| {
        let message = format!("cannot create the link {}: {cause}", link.display());
        Failure::new(Code::CantCreate, message)
    };
    if fs::symlink_metadata(link).is_ok_and(|found| !found.is_symlink()) {
        let cause = "it exists and is not a symbolic link; remove it or choose another path";
        return Err(failure(cause.into()));
    }
    let directory = link.parent().unwrap_or(link);
    let temporary = tempfile::Builder::new().make_in(directory, |path| symlink(target, path));
    temporary
        .and_then(|temporary| Ok(temporary.persist(link)?))
        // Its text would name the temporary file.
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => failure("its directory does not exist".into()),
            cause => failure(format!("{cause}; choose a directory that you can write to")),
        })
}
