//! What a path in /dev is, and who may open it.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

pub fn is_phc(path: &Path) -> bool {
    kernel_name(path).is_some_and(|name| name.starts_with("ptp"))
}

/// The name behind any symbolic links, such as `pps0`.
pub fn kernel_name(path: &Path) -> Option<String> {
    Some(path.canonicalize().ok()?.file_name()?.to_str()?.to_owned())
}

/// `owner root:dialout, mode 0660`. It can block, since names may come from a directory server.
pub fn describe_access(uid: u32, gid: u32, mode: u32) -> String {
    use nix::unistd::{Group, User};
    let user = User::from_uid(uid.into())
        .ok()
        .flatten()
        .map_or_else(|| uid.to_string(), |user| user.name);
    let group = Group::from_gid(gid.into())
        .ok()
        .flatten()
        .map_or_else(|| gid.to_string(), |group| group.name);
    format!("owner {user}:{group}, mode {:04o}", mode & 0o777)
}

pub fn describe_file_access(path: &Path) -> String {
    match path.metadata() {
        Ok(file) => describe_access(file.uid(), file.gid(), file.mode()),
        Err(_) => "a directory on the way is closed to this user".into(),
    }
}

pub fn explain_open_failure(path: &Path, error: &io::Error) -> String {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "it does not exist. Check its name, or plug it in".into(),
        io::ErrorKind::PermissionDenied => format!(
            "permission denied ({}). Add this user to its group, or give it one with a udev rule",
            describe_file_access(path)
        ),
        _ => error.to_string(),
    };
    format!("cannot open {}: {cause}", path.display())
}
