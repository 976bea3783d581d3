//! Findings about permissions, and how to grant them.

use crate::doctor::finding::{Check, Fault};
use crate::probe::access::{Obstacle, SEARCH, SERVICE_USER, WRITE};

pub const AS_ROOT: &str = "Run gt87 doctor as root";
/// From version 258, systemd gives it the PTP clocks. Its members may set every one of them.
const CLOCK_GROUP: &str = "clock";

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
    let name = obstacle.path.file_name().unwrap_or_default().display();
    let is_clock = ownership.group == CLOCK_GROUP;
    if is_clock && wanted & WRITE == 0 {
        // The package has such a rule for its own user.
        let rule = match user.as_str() {
            SERVICE_USER => String::new(),
            _ => format!(
                " put `KERNEL==\"{name}\", RUN+=\"/usr/bin/setfacl -m u:{user}:r $devnode\"` in /etc/udev/rules.d/99-gt87.rules,"
            ),
        };
        return format!(
            "Install the package acl,{rule} and run `udevadm trigger --subsystem-match=ptp`. \
             Do not join the group clock, which may set clocks"
        );
    }
    let group_may = ownership.acl.is_none() && (ownership.mode >> 3) & wanted == wanted;
    if ownership.gid != 0 && group_may && !is_clock {
        let group = &ownership.group;
        return format!("Run `usermod -aG {group} {user}`, and start the daemon afresh");
    }
    let mode = if wanted & WRITE == 0 { "0400" } else { "0600" };
    format!(
        "Put `KERNEL==\"{name}\", OWNER=\"{user}\", MODE=\"{mode}\"` in /etc/udev/rules.d/99-gt87.rules, and run `udevadm trigger`"
    )
}
