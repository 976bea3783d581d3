//! Findings about permissions, and how to grant them.

use crate::doctor::finding::{Check, Fault};
use crate::probe::access::{Account, Obstacle, WRITE};

pub const AS_ROOT: &str = "Run gt87 doctor as root";

/// `file_fix` is for the file itself; a closed folder always has the same remedy.
pub fn denied(
    check: &mut Check,
    fault: Fault,
    account: &Account,
    obstacle: &Obstacle,
    file_fix: &str,
) {
    let (user, path) = (&account.name, obstacle.path.display());
    let access = &obstacle.ownership.description;
    let folder_fix = "Use a path outside that folder, or open the folder to a group of that user";
    let (verb, fix) = match obstacle.is_folder {
        true => ("enter", folder_fix),
        false => ("use", file_fix),
    };
    let message = format!("the user {user} may not {verb} {path} ({access})");
    check.fault(fault, message, fix);
}

/// How to let an account read a device, or with `WRITE` also write to it.
pub fn device_fix(account: &Account, obstacle: &Obstacle, wanted: u32) -> String {
    let ownership = obstacle.ownership;
    if ownership.gid != 0 && (ownership.mode >> 3) & wanted == wanted {
        return format!(
            "Run `usermod -aG {} {}`, and start the daemon afresh",
            ownership.group, account.name
        );
    }
    let name = obstacle.path.file_name().unwrap_or_default().display();
    let mode = if wanted & WRITE == 0 { "0400" } else { "0600" };
    format!(
        "Put `KERNEL==\"{name}\", OWNER=\"{}\", MODE=\"{mode}\"` in /etc/udev/rules.d/99-gt87.rules, and run `udevadm trigger`",
        account.name
    )
}
