//! Knows a PTP clock's driver by the name that it has in sysfs.

use std::fs;
use std::path::Path;

/// The PHY of a Raspberry Pi CM4 or CM5.
const POLLING_DRIVER: &str = "bcm_phy_ptp";

/// Whether the driver of a clock such as `/dev/ptp0` collects the pulse's stamp only four times a
/// second. Until then, any reading of the clock erases that stamp.
pub fn is_polled(device: &Path) -> bool {
    let device = device.canonicalize().unwrap_or_else(|_| device.into());
    let folder = Path::new("/sys/class/ptp").join(device.file_name().unwrap_or_default());
    fs::read_to_string(folder.join("clock_name")).is_ok_and(|name| name.trim() == POLLING_DRIVER)
}
