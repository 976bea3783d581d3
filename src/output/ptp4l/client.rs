//! Talks to ptp4l over its management socket.

use super::message::{self, Answer, Header};
use crate::config::PtpSettings;
use crate::device::describe_file_access;
use crate::ptp::GrandmasterSettings;
use nix::sys::socket::{UnixAddr, bind};
use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::path::PathBuf;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_millis(400);

#[derive(Debug, thiserror::Error)]
pub enum Ptp4lError {
    #[error("ptp4l is not running there. Start it, or set `ptp4l` to its `uds_address`")]
    Absent,
    #[error(
        "permission denied ({0}). Run ptp4l with this user's group, such as `Group=gt87` in its unit"
    )]
    Denied(String),
    #[error(
        "ptp4l does not answer in domain {0}. Set `ptp-domain` and `ptp-profile` to match its \
         `domainNumber` and `transportSpecific`, or run `gt87 doctor` for other causes"
    )]
    Silent(u8),
    #[error("ptp4l has stopped answering. Restart it; if its domain has changed, set `ptp-domain`")]
    Hung,
    #[error(
        "ptp4l refuses the grandmaster settings (error {0}). Name its `uds_address`, not its read-only socket"
    )]
    Refused(u16),
    #[error("what answers there is not ptp4l. Set `ptp4l` to its `uds_address`")]
    Foreign,
    #[error("cannot talk to ptp4l: {0}. Set `ptp4l` to its `uds_address`")]
    Io(io::Error),
}

pub struct Ptp4l {
    path: PathBuf,
    header: Header,
    /// An abstract address needs no file, but ptp4l reaches it only from our network namespace.
    /// Failing that, it is asked to answer to a socket in this directory.
    reply_directory: PathBuf,
    replies_to_file: bool,
    has_answered: bool,
}

impl Ptp4l {
    /// The ptp4l that the settings name, if they name one.
    pub fn new(settings: &PtpSettings, reply_directory: PathBuf) -> Option<Self> {
        Some(Self {
            path: settings.ptp4l.clone()?,
            header: Header {
                domain: settings.domain(),
                transport_specific: settings.ptp_profile.transport_specific(),
                sequence: 0,
            },
            reply_directory: std::path::absolute(&reply_directory).unwrap_or(reply_directory),
            replies_to_file: false,
            has_answered: false,
        })
    }

    pub fn get(&mut self) -> Result<GrandmasterSettings, Ptp4lError> {
        let answer = match self.exchange(None) {
            Err(silent @ Ptp4lError::Silent(_)) => {
                self.replies_to_file ^= true;
                self.exchange(None).map_err(|_| {
                    self.replies_to_file ^= true;
                    if self.has_answered {
                        Ptp4lError::Hung
                    } else {
                        silent
                    }
                })
            }
            result => result,
        };
        self.has_answered = matches!(answer, Ok(_) | Err(Ptp4lError::Hung));
        answer
    }

    /// Sets what `wanted` makes of the present settings, unless that is the same. Returns the
    /// settings in force, and whether they were changed.
    pub fn update(
        &mut self,
        wanted: impl FnOnce(GrandmasterSettings) -> GrandmasterSettings,
    ) -> Result<(GrandmasterSettings, bool), Ptp4lError> {
        let present = self.get()?;
        match wanted(present) {
            same if same == present => Ok((present, false)),
            wanted => Ok((self.exchange(Some(wanted))?, true)),
        }
    }

    /// Each has a socket of its own, so that no late answer lingers and ptp4l may restart at will.
    fn exchange(
        &mut self,
        set: Option<GrandmasterSettings>,
    ) -> Result<GrandmasterSettings, Ptp4lError> {
        self.header.sequence = self.header.sequence.wrapping_add(1);
        let request = message::request(self.header, set);
        let reply = match self.replies_to_file {
            true => self.ask_from_file(&request),
            false => self.ask_from_abstract_address(&request),
        };
        match message::answer(self.header, &reply.map_err(|error| self.explain(error))?) {
            Some(Answer::Settings(settings)) => Ok(settings),
            Some(Answer::Error(error)) => Err(Ptp4lError::Refused(error)),
            None => Err(Ptp4lError::Foreign),
        }
    }

    fn ask_from_abstract_address(&self, request: &[u8]) -> io::Result<Vec<u8>> {
        let socket = UnixDatagram::unbound()?;
        // Connected first, so that nobody but ptp4l can ever send to it.
        socket.connect(&self.path)?;
        bind(socket.as_raw_fd(), &UnixAddr::new_unnamed())?;
        ask(&socket, request)
    }

    fn ask_from_file(&self, request: &[u8]) -> io::Result<Vec<u8>> {
        let bound = fs::create_dir_all(&self.reply_directory).and_then(|()| {
            tempfile::Builder::new()
                .prefix("ptp4l-")
                .make_in(&self.reply_directory, |path| UnixDatagram::bind(path))
        });
        let socket = bound.map_err(|_| ErrorKind::TimedOut)?;
        socket.as_file().connect(&self.path)?;
        fs::set_permissions(socket.path(), Permissions::from_mode(0o666))?;
        ask(socket.as_file(), request)
    }

    fn explain(&self, error: io::Error) -> Ptp4lError {
        match error.kind() {
            ErrorKind::NotFound | ErrorKind::ConnectionRefused => Ptp4lError::Absent,
            ErrorKind::PermissionDenied => Ptp4lError::Denied(describe_file_access(&self.path)),
            ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => {
                Ptp4lError::Silent(self.header.domain)
            }
            _ => Ptp4lError::Io(error),
        }
    }
}

fn ask(socket: &UnixDatagram, request: &[u8]) -> io::Result<Vec<u8>> {
    socket.set_read_timeout(Some(PATIENCE))?;
    socket.set_write_timeout(Some(PATIENCE))?;
    socket.send(request)?;
    let mut reply = [0; 128];
    let length = socket.recv(&mut reply)?;
    Ok(reply[..length].into())
}
