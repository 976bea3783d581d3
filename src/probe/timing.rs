//! Records when a receiver's bursts begin, and the edges of pulse sources meanwhile.

use super::files::text;
use super::line::{BorrowedLine, STOP_CHECK, Stop};
use crate::config::PulsePath;
use crate::device::kernel_pps::SYSFS;
use crate::device::serial::Reader;
use crate::device::{PulseWiring, Pulses, clock};
use crate::engine::{Edge, Event};
use crate::esip::{Framer, Sentence, Tps1, Tps2};
use crate::time::{HostTime, Span, Stamp};
use std::io;
use std::path::Path;
use std::thread;

/// Holds three pulses and three bursts.
const LENGTH: Span = Span::from_millis(3400);
const LONGEST_BACKLOG: Span = Span::from_secs(3);
const BITS_PER_BYTE: i64 = 10;

/// A pulse source, and the way to watch it.
#[derive(Clone, Debug, PartialEq)]
pub enum Tap {
    /// By its name in sysfs, such as `pps0`, which opens no device.
    Sysfs(String),
    /// Its parameters are left as they are.
    Device(PulsePath),
}

pub type Edges = Vec<(Edge, Stamp)>;

/// The first byte of one read, dated back by the time that the read took on the wire.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub began: Stamp,
    pub silence_before: Span,
}

/// All stamps are the system clock's.
#[derive(Debug, Default)]
pub struct Recording {
    pub began: HostTime,
    pub was_stepped: bool,
    pub arrivals: Vec<Arrival>,
    /// Each with the time at which it was read.
    pub times: Vec<(Tps1, Stamp)>,
    pub pulse: Option<Tps2>,
    pub has_fix: Option<bool>,
    /// One for each tap.
    pub edges: Vec<Edges>,
}

pub fn record(device: &Path, baud: u32, taps: &[Tap], stop: Stop) -> io::Result<Recording> {
    let reader = &mut BorrowedLine::open(device, baud)?.reader;
    if taps.contains(&Tap::Device(PulsePath::Dcd)) {
        // Without the discipline, that tap finds no source and stays empty.
        let _ = reader.port.attach_pps();
    }
    skip_backlog(reader, stop)?;
    let until = clock::elapsed() + LENGTH;
    let goes_on = || clock::elapsed() < until && !stop();
    thread::scope(|scope| {
        let watch = |tap: &Tap| match tap {
            Tap::Sysfs(name) => watch_sysfs(name, goes_on),
            Tap::Device(path) => watch_device(path, device, goes_on),
        };
        let threads: Vec<_> = (taps.iter())
            .map(|tap| scope.spawn(move || watch(tap)))
            .collect();
        let mut recording = read_port(reader, baud, goes_on)?;
        let edges = threads.into_iter().map(|it| it.join().unwrap_or_default());
        recording.edges = edges.collect();
        Ok(recording)
    })
}

/// A bridge or a virtual machine keeps what came while the port was closed.
fn skip_backlog(reader: &mut Reader, stop: Stop) -> io::Result<()> {
    let until = clock::elapsed() + LONGEST_BACKLOG;
    while clock::elapsed() < until && !stop() {
        if let (_, Event::Tick) = reader.next(clock::elapsed() + STOP_CHECK)? {
            break;
        }
    }
    Ok(())
}

fn read_port(reader: &mut Reader, baud: u32, goes_on: impl Fn() -> bool) -> io::Result<Recording> {
    let mut recording = Recording {
        began: clock::now(),
        ..Recording::default()
    };
    let byte_time = Span::from_nanos(Span::SECOND.nanos() * BITS_PER_BYTE / i64::from(baud));
    let mut framer = Framer::default();
    while goes_on() {
        let (now, Event::Bytes { data, quiet }) = reader.next(clock::elapsed() + STOP_CHECK)?
        else {
            continue;
        };
        let on_the_wire = byte_time * data.len() as i64;
        recording.arrivals.push(Arrival {
            began: now.system - on_the_wire,
            silence_before: quiet - on_the_wire,
        });
        framer.push(data, |frame| match frame.map(Sentence::parse) {
            Ok(Sentence::Tps1(time)) => recording.times.push((time, now.system)),
            Ok(Sentence::Tps2(pulse)) => recording.pulse = Some(pulse),
            Ok(other) => recording.has_fix = other.has_fix().or(recording.has_fix),
            Err(_) => {}
        });
    }
    recording.was_stepped = clock::now().stepped_since(recording.began);
    Ok(recording)
}

/// Each file shows the latest edge as `seconds.nanoseconds#count`.
fn watch_sysfs(name: &str, goes_on: impl Fn() -> bool) -> Edges {
    let latest = |edge: Edge| -> Option<Stamp> {
        let shown = text(Path::new(SYSFS).join(name).join(edge.name()))?;
        shown.split_once('#')?.0.parse().ok()
    };
    let mut seen = [Edge::Assert, Edge::Clear].map(|edge| (edge, latest(edge)));
    let mut edges = Edges::new();
    while goes_on() {
        thread::sleep(STOP_CHECK.as_wait());
        for (edge, before) in &mut seen {
            if let Some(stamp) = latest(*edge)
                && before.replace(stamp).is_some_and(|before| before != stamp)
            {
                edges.push((*edge, stamp));
            }
        }
    }
    edges
}

fn watch_device(path: &PulsePath, port: &Path, goes_on: impl Fn() -> bool) -> Edges {
    let wiring = PulseWiring {
        path: path.clone(),
        port: port.into(),
        edge: None,
        pin: 0,
        channel: 0,
    };
    let mut edges = Edges::new();
    // udev needs a moment to make the node of a new source on DCD.
    while goes_on() {
        if let Ok(mut pulses) = Pulses::open(&wiring) {
            let mut keep = |edge, stamp| edges.push((edge, stamp));
            while goes_on() && pulses.source.wait(STOP_CHECK.as_wait(), &mut keep).is_ok() {}
        }
        thread::sleep(STOP_CHECK.as_wait());
    }
    edges
}
