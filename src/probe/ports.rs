//! Lists the host's serial ports without opening any.

use super::files::{entries, text};
use super::port::is_same;
use std::path::{Path, PathBuf};

const SYSFS: &str = "/sys/class/tty";
/// For a container, which is given a node without its entry in sysfs.
const USUAL_NAMES: [&str; 5] = ["ttyUSB", "ttyACM", "ttyAMA", "ttymxc", "ttyS"];

/// Each port once, by the name that is most likely to last.
pub fn list() -> Vec<PathBuf> {
    let attribute = |node: &Path, name| Some(Path::new(SYSFS).join(node.file_name()?).join(name));
    let has_device = |node: &PathBuf| attribute(node, "device").is_some_and(|path| path.exists());
    // The kernel makes a few ttyS whether or not there is a UART behind them.
    let has_no_uart = |node: &PathBuf| {
        let kind = attribute(node, "type").and_then(text);
        node.to_string_lossy().starts_with("/dev/ttyS") && kind.is_some_and(|it| it.trim() == "0")
    };
    let is_named_so = |node: &PathBuf| {
        let name = node.file_name().unwrap_or_default().to_string_lossy();
        let mut numbers = USUAL_NAMES.iter().filter_map(|it| name.strip_prefix(it));
        numbers.any(|number| number.parse::<u32>().is_ok())
    };
    let (known, others): (Vec<_>, Vec<_>) = entries("/dev").into_iter().partition(has_device);
    let nodes = known
        .into_iter()
        .chain(others.into_iter().filter(is_named_so));
    let stable = entries("/dev/serial/by-id").into_iter();

    let mut ports: Vec<PathBuf> = Vec::new();
    for port in stable.chain(nodes.filter(|node| !has_no_uart(node))) {
        if let Ok(node) = port.metadata()
            && !ports.iter().any(|listed| is_same(listed, &node))
        {
            ports.push(port);
        }
    }
    ports
}
