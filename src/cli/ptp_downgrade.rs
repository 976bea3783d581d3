//! `gt87 ptp-downgrade`

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::print;
use crate::config::{Location, PtpSettings, Settings, flags};
use crate::output::ptp4l::{Ptp4l, Ptp4lError};
use crate::ptp::GrandmasterSettings;
use clap::Arg;

/// Tell ptp4l that its clock is no longer traceable
///
/// ptp4l keeps a clock class for ever. The daemon withdraws its own as it ends, and the service
/// runs this command in case it crashed. It does nothing if no ptp4l is named, or none is running.
#[derive(clap::Args)]
#[command(args = flags::of::<Location>(), args = flags::of::<PtpSettings>())]
#[command(mut_args(hide_if_unused))]
pub struct Args {}

fn hide_if_unused(arg: Arg) -> Arg {
    let used = ["config", "state_dir", "ptp4l", "ptp_profile", "ptp_domain"];
    let is_used = used.contains(&arg.get_id().as_str());
    arg.hide(!is_used)
}

pub fn run(settings: &Settings) -> Outcome {
    let ptp4l = Ptp4l::new(&settings.ptp, settings.location.state_dir());
    let Some((mut ptp4l, socket)) = ptp4l.zip(settings.ptp.ptp4l.as_ref()) else {
        return Ok(());
    };
    let socket = socket.display();
    match ptp4l.update(GrandmasterSettings::free_running) {
        Ok((announced, _)) => print(&format!("ptp4l at {socket} announces {announced}\n")),
        Err(Ptp4lError::Absent) => print(&format!("no ptp4l is running at {socket}\n")),
        Err(error) => {
            let code = match error {
                Ptp4lError::Denied(_) => Code::NoPerm,
                Ptp4lError::Refused(_) | Ptp4lError::Foreign => Code::Protocol,
                _ => Code::Unavailable,
            };
            let message = format!("cannot downgrade {socket}: {error}");
            Err(Failure::new(code, message))
        }
    }
}
