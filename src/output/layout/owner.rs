//! Finds the program that has bound a socket, as far as /proc shows it. It can block.

use super::program::Program;
use std::fs;
use std::path::{Path, PathBuf};

pub fn socket_owner(socket: &Path) -> Option<Program> {
    socket_holders(socket)?.find_map(Program::of_process)
}

/// The processes that have it open.
pub fn socket_holders(socket: &Path) -> Option<impl Iterator<Item = u32> + use<>> {
    let links = links_to(socket)?;
    let holds_it = move |pid: &u32| {
        let files = fs::read_dir(format!("/proc/{pid}/fd"));
        let mut files = files.into_iter().flatten().flatten();
        files.any(|file| fs::read_link(file.path()).is_ok_and(|link| links.contains(&link)))
    };
    let processes = fs::read_dir("/proc").ok()?.flatten();
    let pids = processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    Some(pids.filter(holds_it))
}

/// What /proc/PID/fd calls the sockets that were bound to this path, if there are any.
fn links_to(socket: &Path) -> Option<Vec<PathBuf>> {
    let real = socket.canonicalize().ok()?;
    // The name comes first, so that no path of another program is looked up: one could hang.
    let is_it = |bound: &Path| {
        bound.file_name() == real.file_name() && bound.canonicalize().is_ok_and(|path| path == real)
    };
    let link = |row: &str| {
        let (columns, bound) = row.split_at(row.find('/')?);
        let inode = columns.split_whitespace().nth(6)?;
        is_it(bound.as_ref()).then(|| format!("socket:[{inode}]").into())
    };
    // procfs's own table refuses the whole listing for one name that is not UTF-8.
    let listing = fs::read("/proc/net/unix").ok()?;
    let listing = String::from_utf8_lossy(&listing);
    Some(listing.lines().filter_map(link).collect::<Vec<_>>()).filter(|links| !links.is_empty())
}
