//! The serial port from outside: its node, and the other programs that use it.

use super::access::Route;
use super::files::{entries, text};
use super::process::{self, Process};
use crate::device::kernel_name;
use nix::sys::stat::{major, minor};
use std::fs::Metadata;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

const PTY_MAJORS: std::ops::RangeInclusive<u64> = 136..=143;

#[derive(Debug, Default)]
pub struct PortFacts {
    pub route: Route,
    /// `ttyAMA0`
    pub kernel_name: String,
    /// It exists, but is no tty.
    pub is_other_file: bool,
    /// Those who have it open, apart from the daemon.
    pub holders: Vec<Process>,
    pub is_console: bool,
    /// ModemManager runs, and udev offers it this port.
    pub is_offered_to_modem_manager: bool,
    /// A gpsd that was told to use it, and will open it for its first client.
    pub waiting_gpsd: Option<u32>,
    /// `cp210x`
    pub driver: Option<String>,
    /// Ports that exist, in case this one does not.
    pub others: Vec<String>,
}

impl PortFacts {
    /// Opening it would disturb nobody.
    pub fn is_free(&self) -> bool {
        !self.route.is_missing && !self.is_other_file && !self.is_console && self.holders.is_empty()
    }
}

pub fn inspect(device: &Path, processes: &[Process], daemon: Option<u32>) -> PortFacts {
    let route = Route::to(device);
    let Ok(node) = device.metadata() else {
        return PortFacts {
            route,
            others: likely_ports(),
            ..PortFacts::default()
        };
    };
    if !is_tty(&node) {
        return PortFacts {
            route,
            is_other_file: true,
            ..PortFacts::default()
        };
    }
    let name = kernel_name(device).unwrap_or_default();
    let number = format!("{}:{}", major(node.rdev()), minor(node.rdev()));
    let udev = text(format!("/run/udev/data/c{number}")).unwrap_or_default();
    let is_set = |property| udev.lines().any(|line| line == format!("E:{property}=1"));
    let is_holder = |process: &&Process| Some(process.pid) != daemon && holds(process, &node);
    PortFacts {
        holders: processes.iter().filter(is_holder).cloned().collect(),
        is_console: is_console(&name, &node),
        is_offered_to_modem_manager: process::local(processes, "ModemManager").next().is_some()
            && is_set("ID_MM_CANDIDATE")
            && udev.contains("E:ID_BUS=usb")
            && !is_set("ID_MM_DEVICE_IGNORE")
            && !is_set("ID_MM_PORT_IGNORE"),
        waiting_gpsd: process::local(processes, "gpsd")
            .find(|gpsd| names(gpsd, &node))
            .map(|gpsd| gpsd.pid),
        driver: kernel_name(format!("/sys/dev/char/{number}/device/driver").as_ref()),
        route,
        kernel_name: name,
        ..PortFacts::default()
    }
}

fn is_console(name: &str, node: &Metadata) -> bool {
    let consoles = text("/sys/class/tty/console/active").unwrap_or_default();
    let mut consoles = consoles.split_whitespace();
    consoles.any(|console| console == name || is_same(&Path::new("/dev").join(console), node))
}

fn holds(process: &Process, node: &Metadata) -> bool {
    let Some(files) = process.open_devices() else {
        // Without privilege there are only signs. A getty, and then the shell, has it as terminal.
        let reads_ports = ["gpsd", "ts2phc", "gt87"].contains(&process.name.as_str());
        let has_terminal = !is_pty(node) && process.terminal == node.rdev();
        return process.is_local
            && (has_terminal || reads_ports && !is_pty(node) && names(process, node));
    };
    // Whoever makes a pty, as socat does, may keep both its ends open without reading this one.
    let made_it = is_pty(node) && files.iter().any(|(_, target)| target.ends_with("ptmx"));
    !made_it && files.iter().any(|(link, _)| is_same(link, node))
}

fn names(process: &Process, node: &Metadata) -> bool {
    let mut words = process.args.iter();
    words.any(|word| word.starts_with('/') && is_same(word.as_ref(), node))
}

/// Without opening it, since that alone sets some devices off, a watchdog for one.
fn is_tty(node: &Metadata) -> bool {
    let ours = major(node.rdev()).to_string();
    // A row ends in the major number, the minor numbers and the type.
    let is_ours = |row: &str| row.split_whitespace().nth_back(2) == Some(&ours);
    let drivers = text("/proc/tty/drivers").filter(|drivers| !drivers.is_empty());
    node.file_type().is_char_device() && drivers.is_none_or(|drivers| drivers.lines().any(is_ours))
}

fn is_pty(node: &Metadata) -> bool {
    PTY_MAJORS.contains(&major(node.rdev()))
}

/// One port can have several nodes, whereas each container numbers its ptys from zero.
pub fn is_same(path: &Path, node: &Metadata) -> bool {
    path.metadata().is_ok_and(|other| {
        other.file_type().is_char_device()
            && other.rdev() == node.rdev()
            && (!is_pty(node) || other.dev() == node.dev())
    })
}

fn likely_ports() -> Vec<String> {
    let names_in = |folder| -> Vec<String> {
        let paths = entries(folder).into_iter();
        paths.map(|path| path.display().to_string()).collect()
    };
    let mut ports = names_in("/dev/serial/by-id");
    if ports.is_empty() {
        let kinds = ["/dev/ttyUSB", "/dev/ttyACM", "/dev/ttyAMA"];
        ports = names_in("/dev");
        ports.retain(|port| kinds.iter().any(|kind| port.starts_with(kind)));
    }
    ports
}
