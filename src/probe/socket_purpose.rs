//! Tells a socket that takes any datagram without complaint from one that takes samples.
//!
//! SOCK has no answer, and a trial message would upset a true reader. So this goes by chronyd's
//! configuration, by who has the socket open, and by its name.

use super::process::{self, Process};
use super::time_daemon::{CHRONY_CONFIGS, Input, chrony};
use crate::output::layout::socket_holders;
use std::path::Path;

/// Programs with datagram sockets of their own, none of them for samples.
const OTHER_PROGRAMS: [&str; 8] = [
    "ptp4l",
    "ts2phc",
    "phc2sys",
    "pmc",
    "chronyc",
    "systemd-journal",
    "rsyslogd",
    "syslogd",
];

/// What the socket is for, with the remedy, if that is not samples. It can block.
pub fn mistake(socket: &Path) -> Option<String> {
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let socket = real(socket);
    let processes = process::list();
    let installed = CHRONY_CONFIGS.iter().map(Path::new).find(|it| it.exists());
    let usual = installed.unwrap_or(CHRONY_CONFIGS[0].as_ref());
    let mut running: Vec<_> = process::local(&processes, "chronyd").map(Some).collect();
    if running.is_empty() {
        running.push(None);
    }

    let (mut refclocks, mut is_for_commands) = (Vec::new(), socket.ends_with("chronyd.sock"));
    for chronyd in running {
        let (config, command_socket) = chrony::read(chronyd, usual);
        is_for_commands |= command_socket.is_some_and(|path| real(path.as_ref()) == socket);
        refclocks.extend(
            config
                .refclocks
                .into_iter()
                .filter_map(|it| match it.input {
                    Input::Sock(path) => Some(path),
                    Input::Shm(_) => None,
                }),
        );
    }
    if refclocks.iter().any(|path| real(path) == socket) {
        return None;
    }
    let purpose = match is_for_commands {
        true => "chronyd's command socket".into(),
        false => format!("a socket of {}", other_program(&socket, &processes)?),
    };
    let remedy = match refclocks.first() {
        Some(path) => format!(
            "Set `sock` to the path in chronyd's `refclock SOCK` line, {}",
            path.display()
        ),
        None => "Add `refclock SOCK /run/chrony.gt87.sock` to chronyd's configuration, and set `sock` to that path".into(),
    };
    Some(format!("it is {purpose}, which takes no samples. {remedy}"))
}

fn other_program<'a>(socket: &Path, processes: &'a [Process]) -> Option<&'a str> {
    let mut holders = socket_holders(socket).into_iter().flatten();
    let holder = holders.find_map(|pid| {
        let process = processes.iter().find(|it| it.pid == pid)?;
        Some(process.name.as_str()).filter(|name| OTHER_PROGRAMS.contains(name))
    });
    // The packaged service sees no other user's process.
    holder.or(match socket.to_str()? {
        "/dev/log" => Some("the system log"),
        "/run/ptp4l" | "/run/ptp4lro" | "/run/ptp/ptp4l" | "/run/ptp/ptp4lro" => Some("ptp4l"),
        path if path.starts_with("/run/systemd/") => Some("systemd"),
        _ => None,
    })
}
