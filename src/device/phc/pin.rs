//! A PHC's timestamp pin as the pulse source.

use super::ioctl::{self, EVENT_CHANNEL, EVENT_NANOS, EVENT_SIZE, FALLING_EDGE, RISING_EDGE};
use super::phases::Phases;
use super::{CrossStamp, Phc};
use crate::device::PulseSource;
use crate::engine::Edge;
use crate::time::{Span, Stamp};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::{Duration, Instant};

/// The kernel hands over no more than 30 events at a time, and queues 128.
const EVENTS_PER_READ: usize = 30;
const READS_TO_DRAIN: usize = 5;
/// Clocks that seem to differ by more than this were stepped between the readings.
const LARGEST_RATE_DIFFERENCE: f64 = 1e-3;
/// Over less than this, the noise of the readings would pass for a difference in rate.
const SHORTEST_BASELINE: Span = Span::from_millis(100);

struct Pin {
    phc: Phc,
    pin: u16,
    channel: u16,
    /// What the edge that starts the pulse is called.
    leading: Edge,
    phases: Phases,
    converter: Converter,
}

pub fn open(
    path: &Path,
    (pin, channel): (u16, u16),
    edge: Option<Edge>,
) -> io::Result<Box<dyn PulseSource>> {
    let source = Pin {
        phc: Phc::open(path, true)?,
        pin,
        channel,
        leading: edge.unwrap_or(Edge::Assert),
        phases: Phases::default(),
        converter: Converter::default(),
    };
    source.route()?;
    source.enable()?;
    // The clock may have been set since the old events were stamped.
    for _ in 0..READS_TO_DRAIN {
        source.read_edges(Duration::ZERO)?;
    }
    let (method, _) = source.phc.read()?;
    tracing::info!(
        "{}: converting stamps to system time by {method}",
        path.display()
    );
    Ok(Box::new(source))
}

impl Pin {
    fn route(&self) -> io::Result<()> {
        let (pin, channel) = (self.pin, self.channel);
        let (pins, channels) = (self.phc.capabilities.n_pins, self.phc.capabilities.n_ext_ts);
        let problem = if channels == 0 {
            "it cannot stamp a pulse. Name a clock with a timestamp input, or a /dev/ppsN".into()
        } else if i32::from(channel) >= channels {
            format!("it has no channel {channel}. Set `pps-channel` below {channels}")
        } else if pins == 0 {
            // Its inputs are wired to their channels.
            return Ok(());
        } else if i32::from(pin) >= pins {
            format!("it has no pin {pin}. Set `pps-pin` below {pins}")
        } else if let Err(error) = ioctl::route_pin(&self.phc.file, pin, channel) {
            format!(
                "pin {pin} cannot feed channel {channel}: {}. Try another `pps-pin` or `pps-channel`",
                error.desc()
            )
        } else {
            return Ok(());
        };
        Err(io::Error::other(problem))
    }

    fn enable(&self) -> io::Result<()> {
        let stamp = |edges| ioctl::stamp_edges(&self.phc.file, self.channel, edges);
        let wanted = match self.leading {
            Edge::Assert => RISING_EDGE,
            Edge::Clear => FALLING_EDGE,
        };
        // Intel's I210 and I225 stamp both edges or none.
        stamp(wanted)
            .or_else(|_| stamp(RISING_EDGE | FALLING_EDGE))
            .map_err(|error| {
                io::Error::other(format!(
                    "it refuses to stamp channel {}: {}. Check `pps-channel` and `pps-edge`, and that the interface is up",
                    self.channel,
                    error.desc()
                ))
            })
    }

    /// Our channel's edges, in PHC time. `None` if the wait ran out.
    fn read_edges(&self, timeout: Duration) -> io::Result<Option<Vec<Stamp>>> {
        // A read waits for an event even on a non-blocking descriptor.
        let mut watched = [PollFd::new(self.phc.file.as_fd(), PollFlags::POLLIN)];
        match poll(
            &mut watched,
            PollTimeout::try_from(timeout).unwrap_or(PollTimeout::MAX),
        ) {
            Ok(0) | Err(Errno::EINTR) => return Ok(None),
            result => result?,
        };
        let mut bytes = [0; EVENT_SIZE * EVENTS_PER_READ];
        let length = match (&self.phc.file).read(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            result => result?,
        };
        let events = bytes[..length].chunks_exact(EVENT_SIZE);
        Ok(Some(
            events
                .filter_map(|event| stamp_of(event, self.channel))
                .collect(),
        ))
    }
}

impl PulseSource for Pin {
    fn wait(&mut self, timeout: Duration, each: &mut dyn FnMut(Edge, Stamp)) -> io::Result<bool> {
        let deadline = Instant::now() + timeout;
        let edges = loop {
            let left = deadline.saturating_duration_since(Instant::now());
            match self.read_edges(left)? {
                Some(edges) if !edges.is_empty() => break edges,
                Some(_) if !left.is_zero() => {}
                _ => return Ok(false),
            }
        };
        self.converter.update(self.phc.cross_stamp()?);
        for at in edges {
            let edge = match self.phases.leads(at) {
                true => self.leading,
                false => self.leading.opposite(),
            };
            each(edge, self.converter.system_time(at));
        }
        Ok(true)
    }

    /// A card forgets its set-up when it is reset, and ts2phc switches the channel off as it ends.
    fn explain_silence(&mut self) -> String {
        match self.route().and_then(|()| self.enable()) {
            Ok(()) => format!(
                "no edge arrives on pin {}. Check the wire and `pps-pin`, and that ts2phc does not take the stamps",
                self.pin
            ),
            Err(error) => error.to_string(),
        }
    }
}

/// From a `ptp_extts_event`, if it is of this channel.
pub(super) fn stamp_of(event: &[u8], channel: u16) -> Option<Stamp> {
    let seconds = i64::from_ne_bytes(*event.first_chunk()?);
    let word = |at: usize| Some(u32::from_ne_bytes(*event.get(at..)?.first_chunk()?));
    (word(EVENT_CHANNEL)? == u32::from(channel))
        .then_some(Stamp::new(seconds, word(EVENT_NANOS)?.into()))
}

/// From PHC time to system time. Some drivers hand an edge over a quarter of a second late, by
/// when the two clocks have drifted microseconds apart, so their rates count too.
#[derive(Default)]
pub(super) struct Converter {
    latest: CrossStamp,
    /// How much faster the system clock runs.
    rate_difference: f64,
}

impl Converter {
    pub(super) fn update(&mut self, cross: CrossStamp) {
        let previous = std::mem::replace(&mut self.latest, cross);
        let baseline = cross.phc - previous.phc;
        let gain = (cross.system - previous.system) - baseline;
        let difference = gain.nanos() as f64 / baseline.nanos() as f64;
        let is_first = previous == CrossStamp::default();
        if !is_first && baseline >= SHORTEST_BASELINE && difference.abs() <= LARGEST_RATE_DIFFERENCE
        {
            self.rate_difference = difference;
        }
    }

    pub(super) fn system_time(&self, phc: Stamp) -> Stamp {
        let age = self.latest.phc - phc;
        let gain = (age.nanos() as f64 * self.rate_difference).round() as i64;
        self.latest.system - age - Span::from_nanos(gain)
    }
}
