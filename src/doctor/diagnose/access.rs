//! Findings about permissions, and how to grant them.

use crate::doctor::finding::{Check, Fault};
use crate::probe::access::{Obstacle, SEARCH, WRITE};

pub const AS_ROOT: &str = "Run gt87 doctor as root";

/// `file_fix` is for the file itself; a closed folder always has the same remedy.
pub fn denied(check: &mut Check, fault: Fault, obstacle: &Obstacle, file_fix: &str) {
    let (user, path) = (&obstacle.account.name, obstacle.path.display());
    let access = &obstacle.ownership.description;
    let folder_fix = "Use a path outside that folder, or open the folder to a group of that user";
    let (verb, fix) = match obstacle.wanted {
        SEARCH => ("enter", folder_fix),
        _ => ("use", file_fix),
    };
    let message = format!("the user {user} may not {verb} {path} ({access})");
    check.fault(fault, message, fix);
}

/// How to let the account use a device.
pub fn device_fix(obstacle: &Obstacle) -> String {
    let (user, ownership, wanted) = (&obstacle.account.name, obstacle.ownership, obstacle.wanted);
    if ownership.gid != 0 && (ownership.mode >> 3) & wanted == wanted {
        let group = &ownership.group;
        return format!("Run `usermod -aG {group} {user}`, and start the daemon afresh");
    }
    let name = obstacle.path.file_name().unwrap_or_default().display();
    let mode = if wanted & WRITE == 0 { "0400" } else { "0600" };
    format!(
        "Put `KERNEL==\"{name}\", OWNER=\"{user}\", MODE=\"{mode}\"` in /etc/udev/rules.d/99-gt87.rules, and run `udevadm trigger`"
    )
}
