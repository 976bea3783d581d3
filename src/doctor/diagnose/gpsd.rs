//! The address for gpsd's clients: is it ours alone?

use crate::doctor::finding::{Check, Fault};
use crate::probe::listeners::Listener;
use crate::report::OutputHealth;

pub const TAKE_OVER: &str =
    "Run `sudo gt87 setup`, which takes over from gpsd, or `systemctl mask --now gpsd.socket gpsd`";

/// `rivals` listen on the same port. Even on another address, they get the clients that ask for localhost.
pub fn judge(health: &OutputHealth, problem: Option<&str>, rivals: &[Listener], check: &mut Check) {
    let address = &health.target;
    let Some(rival) = rivals.first() else {
        return match problem {
            Some(problem) => check.explained(Fault::GpsdAddress, &format!("{address}: {problem}")),
            None if health.read == Some(true) => check.ok(format!("{address}, with a client")),
            None => check.ok(format!("{address}, with no client")),
        };
    };
    let (who, fix) = match rival.holders.last() {
        Some(it) if it.name == "gpsd" => (format!("gpsd (pid {})", it.pid), TAKE_OVER),
        Some(it) if it.name == "systemd" => {
            ("systemd, probably for gpsd.socket,".into(), TAKE_OVER)
        }
        Some(it) => (
            format!("{} (pid {})", it.name, it.pid),
            "Stop it, or give `gpsd-listen` another port",
        ),
        None => (
            "another program".into(),
            "Run this as root to see which, or give `gpsd-listen` another port",
        ),
    };
    match problem {
        Some(_) => check.fault(
            Fault::GpsdAddress,
            format!("{who} listens on {}, so gt87 cannot", rival.address),
            fix,
        ),
        None => check.warn(
            Fault::GpsdAddress,
            format!(
                "{who} listens on {}, and may get clients meant for {address}",
                rival.address
            ),
            fix,
        ),
    }
}
