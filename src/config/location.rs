//! Where things are: the settings that the daemon and its clients share.

use super::{choice, home, values};
use crate::base::exit::{Code, Failure, Outcome};
use crate::esip::Model;
use std::path::{Path, PathBuf};

const SYSTEM_STATE_DIR: &str = "/var/lib/gt87";
/// Where the packaged service listens.
const SERVICE_SOCKET: &str = "/run/gt87/control.sock";
const SOCKET_NAME: &str = "control.sock";

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Files")]
pub struct Location {
    /// The configuration file [default: /etc/gt87/gt87.toml, unless --device is given]
    #[arg(long, value_name = "PATH", global = true)]
    pub config: Option<PathBuf>,
    /// Where the surveyed position and the last date served are kept
    /// [default: /var/lib/gt87, or ~/.local/state/gt87 for an ordinary user]
    #[arg(long, value_name = "DIR", global = true)]
    pub state_dir: Option<PathBuf>,
    /// The daemon's control socket [default: control.sock in the state directory]
    #[arg(long, value_name = "PATH", global = true, value_parser = values::unix_socket_path)]
    pub control: Option<PathBuf>,
}

impl Location {
    pub fn state_dir(&self) -> PathBuf {
        self.state_dir
            .clone()
            .or_else(|| has_personal_state().then(home::state_dir)?)
            .unwrap_or_else(|| SYSTEM_STATE_DIR.into())
    }

    /// Where a client looks for the files of a daemon that is not running, in order.
    pub fn state_dir_candidates(&self) -> Vec<PathBuf> {
        let system = self.state_dir.is_none().then(|| SYSTEM_STATE_DIR.into());
        std::iter::once(self.state_dir()).chain(system).collect()
    }

    /// Why the state directory may not be the one that the operator has in mind, as under `sudo`.
    pub fn remark_on_home(&self) -> Option<String> {
        if self.state_dir.is_some() || self.control.is_some() {
            return None;
        }
        let mut theirs = home::state_dirs_of_others().into_iter();
        match theirs.find(|(_, dir)| has_personal_state() || dir.join(SOCKET_NAME).exists())? {
            (variable, dir) if dir.join(SOCKET_NAME).exists() => Some(format!(
                "{variable} names another user, who has a daemon's socket in {0}. For that one, give --state-dir {0}",
                dir.display()
            )),
            (variable, dir) => Some(format!(
                "{variable} names another user's directory, as it can under sudo, so the state directory is {} and not {}. \
                 Use `sudo -H`, or give --state-dir",
                self.state_dir().display(),
                dir.display()
            )),
        }
    }

    /// Where the daemon listens.
    pub fn control_socket(&self) -> PathBuf {
        self.control
            .clone()
            .unwrap_or_else(|| self.state_dir().join(SOCKET_NAME))
    }

    /// Where a client looks for the daemon, in order.
    pub fn control_candidates(&self) -> Vec<PathBuf> {
        let mut candidates = vec![self.control_socket()];
        let system = Path::new(SYSTEM_STATE_DIR);
        if self.control.is_none() && self.state_dir.as_ref().is_none_or(|dir| dir == system) {
            candidates.extend([system.join(SOCKET_NAME), SERVICE_SOCKET.into()]);
            candidates.dedup();
        }
        candidates
    }
}

fn has_personal_state() -> bool {
    nix::unistd::access(SYSTEM_STATE_DIR, nix::unistd::AccessFlags::W_OK).is_err()
        && !nix::unistd::geteuid().is_root()
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Serial line")]
pub struct SerialLine {
    /// The receiver's serial port, best by a stable name under /dev/serial/by-id
    #[arg(long, value_name = "PATH", global = true)]
    pub device: Option<PathBuf>,
    /// The line's speed
    #[arg(long, value_name = "BAUD", global = true, default_value = "38400", value_parser = values::baud)]
    pub baud: u32,
    /// The receiver's model [default: recognised from what it sends]
    #[arg(long, value_name = "MODEL", global = true, value_parser = choice::model())]
    pub model: Option<Model>,
}

impl SerialLine {
    pub fn device(&self) -> Outcome<&Path> {
        let message =
            "no serial port is named. Give --device, or set `device` in the configuration file";
        self.device
            .as_deref()
            .ok_or_else(|| Failure::new(Code::Config, message))
    }
}
