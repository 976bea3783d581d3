//! A kernel PPS device, `/dev/ppsN`.

#[cfg(target_arch = "arm")]
pub use super::pps_arm32::PpsDevice;
use super::{PulseSource, kernel_name};
use crate::engine::Edge;
use crate::time::Stamp;
#[cfg(not(target_arch = "arm"))]
pub use pps_time::PpsDevice;
use pps_time::pps::{PPS_CAPTUREASSERT, PPS_CAPTURECLEAR, PPS_OFFSETASSERT, PPS_OFFSETCLEAR};
use pps_time::pps::{pps_kinfo, pps_kparams};
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub const SYSFS: &str = "/sys/class/pps";
/// Keeps a device that returns at once with nothing new from causing a busy loop.
const FRUITLESS_PAUSE: Duration = Duration::from_millis(100);

/// The latest edge of one kind: the kernel keeps no others.
type Latest = (Stamp, u32, Edge);

pub struct KernelPps {
    device: PpsDevice,
    /// As they were once it was open, and the edges among them that are relied on.
    parameters: pps_kparams,
    needed_edges: i32,
    seen: [Latest; 2],
    /// Where sysfs shows the latest edge, and what it showed at the last silence.
    sysfs: Option<PathBuf>,
    sysfs_edge: Option<String>,
}

impl KernelPps {
    pub fn open(path: &Path, wanted: Option<Edge>) -> io::Result<Self> {
        let not_pps =
            || io::Error::other("it is not a PPS device. Name one of /dev/pps*, or `dcd`");
        // Opening a FIFO would wait for a writer.
        if path.metadata()?.file_type().is_fifo() {
            return Err(not_pps());
        }
        let device = PpsDevice::new(path.into())?;
        let capabilities = device.get_cap().map_err(|_| not_pps())?;
        if let Some(edge) = wanted {
            capture(&device, capabilities, edge)?;
        }
        let sysfs = kernel_name(path).map(|name| Path::new(SYSFS).join(name).join("assert"));
        let parameters = device.get_params()?;
        let edges = wanted.map_or(PPS_CAPTUREASSERT | PPS_CAPTURECLEAR, capture_bit);
        let mut source = Self {
            device,
            parameters,
            needed_edges: parameters.mode & edges as i32,
            seen: latest(&pps_kinfo::default()),
            sysfs,
            sysfs_edge: None,
        };
        // Edges from before now may be from before a step of the clock.
        source.fetch(Duration::ZERO, &mut |_, _| {})?;
        source.sysfs_edge = source.read_sysfs();
        Ok(source)
    }

    /// `None` if the wait ran out; otherwise whether an edge was new.
    fn fetch(
        &mut self,
        timeout: Duration,
        each: &mut dyn FnMut(Edge, Stamp),
    ) -> io::Result<Option<bool>> {
        let data = match self
            .device
            .fetch_timeout(timeout.as_secs() as i64, timeout.subsec_nanos() as i32)
        {
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {
                return Ok(None);
            }
            result => result?,
        };
        let mut edges = latest(&data.info);
        let before = std::mem::replace(&mut self.seen, edges);
        edges.sort_by_key(|&(stamp, ..)| stamp);
        for &(stamp, _, edge) in edges.iter().filter(|edge| !before.contains(edge)) {
            each(edge, stamp);
        }
        Ok(Some(before != self.seen))
    }

    fn read_sysfs(&self) -> Option<String> {
        fs::read_to_string(self.sysfs.as_ref()?).ok()
    }
}

impl PulseSource for KernelPps {
    fn wait(&mut self, timeout: Duration, each: &mut dyn FnMut(Edge, Stamp)) -> io::Result<bool> {
        // A waiting fetch does not return for an edge that came between two calls.
        if self.fetch(Duration::ZERO, each)? == Some(true) {
            return Ok(true);
        }
        let fetched = self.fetch(timeout, each)?;
        if fetched == Some(false) {
            std::thread::sleep(FRUITLESS_PAUSE);
        }
        Ok(fetched == Some(true))
    }

    /// An edge that the other program has added stays, since it may need that one.
    fn restore_mode(&mut self) -> io::Result<bool> {
        // A device that has gone is noticed elsewhere.
        let Ok(found) = self.device.get_params() else {
            return Ok(false);
        };
        let has_edges = found.mode & self.needed_edges == self.needed_edges;
        if has_edges && offsets(&found) == offsets(&self.parameters) {
            return Ok(false);
        }
        let mut restored = self.parameters;
        restored.mode |= found.mode & (PPS_CAPTUREASSERT | PPS_CAPTURECLEAR) as i32;
        self.device.set_params(&mut restored).map(|()| true)
    }

    fn explain_silence(&mut self) -> String {
        let shown = self.read_sysfs();
        let before = std::mem::replace(&mut self.sysfs_edge, shown);
        if before.is_some() && self.sysfs_edge.is_some() && before != self.sysfs_edge {
            "the kernel sees pulses, but fetching them times out. Check `pps-edge`, and update the kernel".into()
        } else {
            "nothing arrives at the kernel. Check the wire, unless the receiver has no fix or reports its pulse as off".into()
        }
    }
}

fn latest(info: &pps_kinfo) -> [Latest; 2] {
    let (assert, clear) = (info.assert_tu, info.clear_tu);
    [
        (
            Stamp::new(assert.sec, assert.nsec.into()),
            info.assert_sequence,
            Edge::Assert,
        ),
        (
            Stamp::new(clear.sec, clear.nsec.into()),
            info.clear_sequence,
            Edge::Clear,
        ),
    ]
}

/// What the kernel adds to the stamps of each edge.
fn offsets(parameters: &pps_kparams) -> [(i64, i32); 2] {
    let offsets = [
        (PPS_OFFSETASSERT, parameters.assert_off_tu),
        (PPS_OFFSETCLEAR, parameters.clear_off_tu),
    ];
    offsets.map(|(bit, offset)| match parameters.mode & bit as i32 {
        0 => (0, 0),
        _ => (offset.sec, offset.nsec),
    })
}

fn capture_bit(edge: Edge) -> u32 {
    match edge {
        Edge::Assert => PPS_CAPTUREASSERT,
        Edge::Clear => PPS_CAPTURECLEAR,
    }
}

/// Parameters are shared with other users and need a capability, so they change only if they must.
fn capture(device: &PpsDevice, capabilities: u32, edge: Edge) -> io::Result<()> {
    let bit = capture_bit(edge);
    let mut parameters = device.get_params()?;
    if parameters.mode & bit as i32 != 0 {
        return Ok(());
    }
    if capabilities & bit == 0 {
        return Err(io::Error::other(
            "it cannot capture the edge that `pps-edge` names. Leave that unset; \
             for a GPIO, choose the edge in the device tree (assert_falling_edge)",
        ));
    }
    parameters.mode |= bit as i32;
    device.set_params(&mut parameters).map_err(|error| {
        io::Error::other(format!(
            "cannot capture the edge that `pps-edge` names: {error}. That takes CAP_SYS_TIME"
        ))
    })
}

/// The device that the line discipline made for a serial port.
pub fn find_for_tty(tty: &Path) -> Result<PathBuf, String> {
    let missing = || {
        format!(
            "{} has no PPS source on its DCD line until the port is open and pps_ldisc is loaded",
            tty.display()
        )
    };
    let tty = tty.canonicalize().map_err(|_| missing())?;
    let belongs = |source: &fs::DirEntry| {
        // A pty's source calls it /dev/pts3, where its node is /dev/pts/3.
        let path = fs::read_to_string(source.path().join("path")).unwrap_or_default();
        path.trim().replace('/', "") == tty.to_string_lossy().replace('/', "")
    };
    let source = fs::read_dir(SYSFS)
        .into_iter()
        .flatten()
        .flatten()
        .find(belongs);
    source
        .map(|source| Path::new("/dev").join(source.file_name()))
        .ok_or_else(missing)
}
