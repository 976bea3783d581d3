//! The client's end of the control socket.

use crate::base::exit::{Code, Failure, Outcome};
use crate::config::Location;
use std::io::{self, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(5);

/// Connects to the daemon and makes a request. `Ok(None)` if no daemon runs.
pub fn connect(location: &Location, request: &str) -> Outcome<Option<UnixStream>> {
    for path in location.control_candidates() {
        let ask = || {
            let mut stream = UnixStream::connect(&path)?;
            be_patient(&stream)?;
            stream
                .write_all(format!("{request}\n").as_bytes())
                .map(|()| stream)
        };
        match ask() {
            Ok(stream) => return Ok(Some(stream)),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                let message = format!(
                    "cannot reach the daemon at {}: permission denied. Try again as root",
                    path.display()
                );
                return Err(Failure::new(Code::NoPerm, message));
            }
            Err(_) => {}
        }
    }
    Ok(None)
}

/// For a command that has nothing to say without a daemon.
pub fn no_daemon(location: &Location) -> Failure {
    let places = location.control_candidates();
    let places: Vec<_> = places.iter().map(|path| path.to_string_lossy()).collect();
    let mut message = format!(
        "no daemon listens at {}. Start it (`systemctl start gt87`, or `gt87 run`), \
         or give its --state-dir or --control",
        places.join(" or ")
    );
    if let Some(remark) = location.remark_on_home() {
        message += &format!(". {remark}");
    }
    Failure::new(Code::Unavailable, message)
}

pub fn be_patient(stream: &UnixStream) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))
}
