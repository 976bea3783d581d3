//! The kernel's PPS sources, as sysfs and the device show them.

use super::access::Route;
use super::files::{entries, text};
use crate::config::{PulsePath, Settings};
use crate::device::kernel_pps::{PpsDevice, SYSFS, find_for_tty};
use crate::device::{is_phc, kernel_name};
use crate::engine::Edge;
use pps_time::pps::{PPS_CAPTUREASSERT, PPS_CAPTURECLEAR};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct KernelSource {
    /// `pps0`
    pub node: String,
    /// Its driver's name for it: `ktimer`, `ptp0`, `pps@12.-1`.
    pub name: String,
    /// The serial port whose DCD line it is.
    pub tty: Option<PathBuf>,
    /// The latest assert and clear, with their sequence numbers.
    pub latest: [Option<String>; 2],
    /// It counted an edge while we watched.
    pub is_pulsing: bool,
}

impl KernelSource {
    /// What it is, if it cannot be a receiver.
    pub fn other_kind(&self) -> Option<String> {
        match self.name.as_str() {
            "ktimer" => Some("the kernel's test timer".into()),
            name if name.starts_with("ptp") => {
                Some(format!("the tick of a network card's clock ({name})"))
            }
            _ => None,
        }
    }
}

/// Whether a device captures the edge that `pps-edge` names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Capture {
    #[default]
    On,
    Off,
    Impossible,
}

#[derive(Debug, Default)]
pub struct PulseFacts {
    /// `None` for DCD while the line discipline is not attached.
    pub node: Option<(PathBuf, Route)>,
    pub is_phc: bool,
    pub capture: Capture,
    /// `None` where there is no sysfs, as in a container.
    pub ours: Option<KernelSource>,
    pub others: Vec<KernelSource>,
}

pub fn kernel_sources() -> Vec<KernelSource> {
    let read = |folder: PathBuf| {
        let attribute = |name| text(folder.join(name));
        Some(KernelSource {
            node: folder.file_name()?.to_string_lossy().into(),
            name: attribute("name").unwrap_or_default().trim().into(),
            tty: attribute("path")
                .map(|path| PathBuf::from(path.trim()))
                .filter(|path| path.is_absolute()),
            latest: ["assert", "clear"].map(attribute),
            is_pulsing: false,
        })
    };
    entries(SYSFS).into_iter().filter_map(read).collect()
}

/// The nodes in /dev that are named like a PPS device, links such as `pps-gt87` among them.
pub fn nodes() -> Vec<PathBuf> {
    let mut nodes = entries("/dev");
    nodes.retain(|node| node.to_string_lossy().starts_with("/dev/pps"));
    nodes
}

/// `earlier` is what `kernel_sources` gave before the receiver was watched.
pub fn inspect(settings: &Settings, earlier: &[KernelSource]) -> PulseFacts {
    let node = match (&settings.pulse.pps, &settings.line.device) {
        (Some(PulsePath::Device(path) | PulsePath::Simulated(path)), _) => Some(path.clone()),
        (Some(PulsePath::Dcd), Some(tty)) => find_for_tty(tty).ok(),
        _ => None,
    };
    let mut others = kernel_sources();
    for source in &mut others {
        let before = earlier.iter().find(|before| before.node == source.node);
        source.is_pulsing = before.is_some_and(|before| before.latest != source.latest);
    }
    let name = node.as_deref().and_then(kernel_name);
    let is_ours = |source: &mut KernelSource| Some(&source.node) == name.as_ref();
    let ours = others.extract_if(.., is_ours).next();
    let is_phc = node.as_deref().is_some_and(is_phc);
    let capture = match (&node, settings.pulse.edge()) {
        (Some(node), Some(edge)) if !is_phc => capture(node, edge),
        _ => None,
    };
    PulseFacts {
        capture: capture.unwrap_or_default(),
        node: node.map(|node| (node.clone(), Route::to(&node))),
        is_phc,
        ours,
        others,
    }
}

fn capture(node: &Path, edge: Edge) -> Option<Capture> {
    let bit = match edge {
        Edge::Assert => PPS_CAPTUREASSERT,
        Edge::Clear => PPS_CAPTURECLEAR,
    };
    node.metadata()
        .ok()
        .filter(|node| node.file_type().is_char_device())?;
    let device = PpsDevice::new(node.into()).ok()?;
    Some(if device.get_cap().ok()? & bit == 0 {
        Capture::Impossible
    } else if device.get_params().ok()?.mode.cast_unsigned() & bit == 0 {
        Capture::Off
    } else {
        Capture::On
    })
}
