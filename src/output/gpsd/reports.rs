//! What a client is sent: each second's reports, and the answers to its requests.

use super::fix::Fix;
use super::objects::*;
use super::request::Request;
use super::times::Vouched;
use crate::esip::{Sentence, frame};
use crate::output::nmea::Burst;
use crate::ptp::Status;
use crate::time::{HostTime, Label, Stamp};
use std::path::Path;

/// gpsd 3.22's, whose objects these are.
const PROTOCOL: (u8, u8) = (3, 14);
/// What gpsd gives for any NMEA receiver.
const TIME_ERROR_SECONDS: f64 = 0.005;
/// As powers of two seconds: a microsecond, and 31 ms.
const PULSE_PRECISION: i8 = -20;
const BURST_PRECISION: i8 = -5;
const SEEN_A_GNSS_RECEIVER: u8 = 1;

#[derive(Clone, Debug, Default)]
pub struct Device {
    pub path: String,
    /// Since when the port has been open, and its speed.
    pub open: Option<(Stamp, u32)>,
}

#[derive(Default)]
pub struct Reports {
    pub device: Device,
    pub now: HostTime,
    pub vouched: Option<Vouched>,
    fix: Fix,
    /// The sentences before the latest verdict, one body a line.
    burst: String,
    lists_satellites: bool,
}

impl Reports {
    pub fn take_burst(&mut self, burst: &str) {
        burst.clone_into(&mut self.burst);
        self.lists_satellites = false;
        for body in burst.lines().filter(|body| !is_furunos(body)) {
            let sentence = Sentence::parse(body);
            self.lists_satellites |= matches!(sentence, Sentence::Gsv(_));
            self.fix.sentence(&sentence, self.now.elapsed);
        }
    }

    /// NTPsec's driver needs a TPV with a time, then the PPS, and then a TOFF of the same second.
    pub fn second(&self, watch: &Watch) -> Vec<u8> {
        let (mut text, device) = (
            Vec::new(),
            watch.device.as_ref().unwrap_or(&self.device.path),
        );
        if !watch.enable {
            return text;
        }
        if watch.raw > 0 {
            text.extend(self.burst.lines().flat_map(|body| frame(body).into_bytes()));
        } else if watch.nmea {
            text.extend(self.nmea().into_bytes());
        }
        if watch.json {
            add_line(&mut text, &self.tpv(device));
        }
        if let Some(vouched) = self.vouched.filter(|_| watch.pps) {
            let clocks = |clock: Stamp| Clocks {
                real_sec: vouched.second.unix,
                real_nsec: 0,
                clock_sec: clock.seconds(),
                clock_nsec: clock.subsec_nanos(),
            };
            if let Some(clocks) = vouched.by_pulse.map(clocks) {
                add_line(
                    &mut text,
                    &Pps {
                        device,
                        clocks,
                        precision: PULSE_PRECISION,
                    },
                );
            }
            if let Some(clocks) = vouched.by_burst.map(clocks) {
                add_line(
                    &mut text,
                    &Toff {
                        device,
                        clocks,
                        precision: BURST_PRECISION,
                    },
                );
            }
        }
        if watch.json
            && self.lists_satellites
            && let Some(sky) = self.fix.sky(device, self.now.elapsed)
        {
            add_line(&mut text, &sky);
        }
        text
    }

    pub fn answer(&self, request: Request, watch: &mut Watch, text: &mut Vec<u8>) {
        let named = match &request {
            Request::Device(path) => path.as_deref(),
            Request::Watch(Some(change)) if change.enable != Some(false) => {
                change.device.as_deref()
            }
            _ => None,
        };
        if let Some(other) = named.filter(|name| !self.device.is_named(name)) {
            return add_line(
                text,
                &Error {
                    message: &format!("No such device as {other:.100}"),
                },
            );
        }
        let devices = || Devices {
            devices: vec![self.device.object()],
        };
        match request {
            Request::Refused(message) => add_line(text, &Error { message: &message }),
            Request::Version => add_line(text, &version()),
            Request::Devices => add_line(text, &devices()),
            Request::Device(_) => add_line(text, &self.device.object()),
            Request::Poll => add_line(text, &self.poll()),
            Request::Watch(change) => {
                change.into_iter().for_each(|change| watch.change(change));
                add_line(text, &devices());
                add_line(text, watch);
            }
        }
    }

    fn tpv<'a>(&self, device: &'a str) -> Tpv<'a> {
        let second = self.vouched.map(|vouched| vouched.second);
        Tpv {
            time: second.map(|second| iso_8601(Stamp::new(second.unix, 0))),
            leapseconds: second.map(|second| second.leap_count),
            ept: second.map(|_| TIME_ERROR_SECONDS),
            ..self.fix.tpv(device, self.now.elapsed)
        }
    }

    fn poll(&self) -> Poll<'_> {
        let (device, is_open) = (&self.device.path, self.device.open.is_some());
        Poll {
            time: iso_8601(self.now.system),
            active: is_open.into(),
            tpv: Vec::from_iter(is_open.then(|| self.tpv(device))),
            gst: [],
            sky: Vec::from_iter(self.fix.sky(device, self.now.elapsed).filter(|_| is_open)),
        }
    }

    /// The standard sentences with our time in place of the receiver's, and Furuno's as they came.
    fn nmea(&self) -> String {
        let mut standard = Burst::default();
        let (furunos, others): (Vec<_>, _) = self.burst.lines().partition(|body| is_furunos(body));
        others
            .into_iter()
            .for_each(|body| standard.note(body, &Sentence::parse(body)));
        let status = (self.vouched).map_or(Status::Void(None), |it| Status::Valid(it.second.unix));
        standard.render(status) + &String::from_iter(furunos.into_iter().map(frame))
    }
}

impl Device {
    /// NTPsec's driver names the port by a link of its own. Clients get no look outside /dev.
    fn is_named(&self, name: &str) -> bool {
        let real = |path: &str| Path::new(path).canonicalize().ok();
        let is_link = || {
            name.starts_with("/dev/")
                && !name.contains("..")
                && real(name).is_some_and(|it| Some(it) == real(&self.path))
        };
        name.is_empty() || name == self.path || is_link()
    }

    fn object(&self) -> DeviceObject<'_> {
        DeviceObject {
            path: &self.path,
            driver: "NMEA0183",
            flags: SEEN_A_GNSS_RECEIVER,
            native: 0,
            parity: "N",
            stopbits: 1,
            cycle: 1.0,
            activated: self.open.map(|(since, _)| iso_8601(since)),
            bps: self.open.map(|(_, baud)| baud),
        }
    }
}

fn version() -> Version<'static> {
    Version {
        release: env!("CARGO_PKG_VERSION"),
        rev: concat!("gt87 ", env!("CARGO_PKG_VERSION")),
        proto_major: PROTOCOL.0,
        proto_minor: PROTOCOL.1,
    }
}

fn is_furunos(body: &str) -> bool {
    body.starts_with('P')
}

fn iso_8601(time: Stamp) -> String {
    format!(
        "{}.{:03}Z",
        Label::from_unix(time.seconds()),
        time.subsec_nanos() / 1_000_000
    )
}
