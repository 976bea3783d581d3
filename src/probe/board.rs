//! A Raspberry Pi, and what its boot files say about the serial port and the pulse.

use super::files::{read_config, text};
use std::path::{Path, PathBuf};

const MODELS: [&str; 2] = [
    "/proc/device-tree/model",
    "/sys/firmware/devicetree/base/model",
];
/// From Bookworm on, the second holds only a note that points to the first.
const BOOT_FOLDERS: [&str; 2] = ["/boot/firmware", "/boot"];

#[derive(Debug, Default)]
pub struct RaspberryPi {
    /// `Raspberry Pi 4 Model B Rev 1.4`; empty if the kernel does not say.
    pub model: String,
    /// The folder of `config.txt` and `cmdline.txt`.
    pub boot: PathBuf,
    pub config: String,
    pub cmdline: String,
}

pub fn raspberry_pi() -> Option<RaspberryPi> {
    let model = MODELS.into_iter().find_map(text).unwrap_or_default();
    let mut folders = BOOT_FOLDERS.into_iter().map(Path::new);
    let boot = folders.find(|folder| folder.join("config.txt").exists());
    let is_pi = model.starts_with("Raspberry Pi") || model.is_empty() && boot.is_some();
    let boot = boot.unwrap_or(BOOT_FOLDERS[0].as_ref());
    is_pi.then(|| RaspberryPi {
        model: model.trim_end_matches(['\0', '\n']).into(),
        config: read_config(&boot.join("config.txt")).unwrap_or_default(),
        cmdline: read_config(&boot.join("cmdline.txt")).unwrap_or_default(),
        boot: boot.into(),
    })
}

impl RaspberryPi {
    /// The first line of `config.txt` that begins so.
    pub fn setting(&self, start: &str) -> Option<&str> {
        let mut lines = self.config.lines().map(str::trim);
        lines.find(|line| line.starts_with(start))
    }

    /// The word of `cmdline.txt` that puts a console on a serial port, and that port.
    pub fn serial_console(&self) -> Option<(&str, PathBuf)> {
        self.cmdline.split_whitespace().find_map(|word| {
            let port = word.strip_prefix("console=")?.split(',').next()?;
            let is_serial = ["serial", "ttyAMA", "ttyS"].map(|name| port.starts_with(name));
            (is_serial.contains(&true)).then(|| (word, Path::new("/dev").join(port)))
        })
    }

    pub fn is_pi_5(&self) -> bool {
        ["Pi 5", "Module 5"]
            .iter()
            .any(|it| self.model.contains(it))
    }
}
