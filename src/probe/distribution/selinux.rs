//! The SELinux types of our daemon and of ptp4l, and whether our policy module is installed.

use crate::device::selinux::is_enforcing;
use crate::probe::files::text;
use crate::probe::process::{self, Process};
use crate::probe::sys::glob;

/// Only root may look here.
const OUR_MODULE: &str = "/var/lib/selinux/*/active/modules/[0-9]*/gt87_ptp4l";

#[derive(Debug)]
pub struct Selinux {
    pub daemon_type: Option<String>,
    pub ptp4l_types: Vec<String>,
    pub has_our_module: bool,
}

/// `None` unless it is enforcing.
pub fn inspect(processes: &[Process], daemon: Option<u32>) -> Option<Selinux> {
    is_enforcing().then(|| Selinux {
        daemon_type: daemon.and_then(type_of),
        ptp4l_types: process::local(processes, "ptp4l")
            .filter_map(|ptp4l| type_of(ptp4l.pid))
            .collect(),
        has_our_module: !glob(OUR_MODULE).is_empty(),
    })
}

/// A context is `user:role:type:level`.
fn type_of(pid: u32) -> Option<String> {
    let context = text(format!("/proc/{pid}/attr/current"))?;
    context.split([':', '\0']).nth(2).map(String::from)
}
