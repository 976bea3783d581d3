//! The JSON objects, with gpsd's names and units. No I/O.

use super::request::WatchChange;
use serde::Serialize;

/// libgps looks for `class` first, and its parser takes no `null`.
macro_rules! objects {
    ($($class:literal struct $name:ident $(<$life:lifetime>)? { $($(#[$about:meta])* $field:ident: $type:ty,)* @if_known { $($(#[$more:meta])* $optional:ident: $inner:ty,)* } })*) => {$(
        #[derive(Clone, Debug, Default, Serialize)]
        #[serde(tag = "class", rename = $class)]
        pub struct $name $(<$life>)? {
            $($(#[$about])* pub $field: $type,)*
            $($(#[$more])* #[serde(skip_serializing_if = "Option::is_none")] pub $optional: Option<$inner>,)*
        }
    )*};
}

objects! {
    "VERSION" struct Version<'a> {
        release: &'a str,
        rev: &'a str,
        proto_major: u8,
        proto_minor: u8,
        @if_known {}
    }
    "ERROR" struct Error<'a> {
        message: &'a str,
        @if_known {}
    }
    "DEVICES" struct Devices<'a> {
        devices: Vec<DeviceObject<'a>>,
        @if_known {}
    }
    "DEVICE" struct DeviceObject<'a> {
        path: &'a str,
        driver: &'a str,
        flags: u8,
        native: u8,
        parity: &'a str,
        stopbits: u8,
        cycle: f64,
        @if_known {
            activated: String,
            bps: u32,
        }
    }
    "WATCH" struct Watch {
        enable: bool,
        json: bool,
        nmea: bool,
        raw: u8,
        scaled: bool,
        timing: bool,
        split24: bool,
        pps: bool,
        @if_known {
            device: String,
        }
    }
    "POLL" struct Poll<'a> {
        time: String,
        active: u8,
        tpv: Vec<Tpv<'a>>,
        gst: [u8; 0],
        sky: Vec<Sky<'a>>,
        @if_known {}
    }
    "TPV" struct Tpv<'a> {
        device: &'a str,
        mode: u8,
        @if_known {
            status: u8,
            time: String,
            leapseconds: i8,
            ept: f64,
            lat: f64,
            lon: f64,
            #[serde(rename = "altHAE")]
            alt_hae: f64,
            #[serde(rename = "altMSL")]
            alt_msl: f64,
            alt: f64,
            epv: f64,
            track: f64,
            speed: f64,
            #[serde(rename = "geoidSep")]
            geoid_sep: f64,
            eph: f64,
            sep: f64,
        }
    }
    "SKY" struct Sky<'a> {
        device: &'a str,
        #[serde(rename = "nSat")]
        seen: usize,
        #[serde(rename = "uSat")]
        used: usize,
        satellites: Vec<Satellite>,
        @if_known {
            vdop: f64,
            hdop: f64,
            pdop: f64,
        }
    }
    "PPS" struct Pps<'a> {
        device: &'a str,
        #[serde(flatten)]
        clocks: Clocks,
        precision: i8,
        @if_known {}
    }
    "TOFF" struct Toff<'a> {
        device: &'a str,
        #[serde(flatten)]
        clocks: Clocks,
        precision: i8,
        @if_known {}
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Clocks {
    pub real_sec: i64,
    pub real_nsec: u32,
    pub clock_sec: i64,
    pub clock_nsec: u32,
}

#[derive(Clone, Debug, Serialize)]
pub struct Satellite {
    #[serde(rename = "PRN")]
    pub prn: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub el: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub az: Option<f64>,
    pub ss: f64,
    pub used: bool,
    pub gnssid: u8,
    pub svid: u16,
}

impl Watch {
    /// As in gpsd, `enable`, `pps` and `device` have defaults, and the rest stays as it was.
    pub fn change(&mut self, change: WatchChange) {
        self.enable = change.enable.unwrap_or(true);
        self.pps = change.pps.unwrap_or(false);
        self.device = change.device.filter(|name| !name.is_empty());
        self.json = change.json.unwrap_or(self.json);
        self.nmea = change.nmea.unwrap_or(self.nmea);
        self.raw = change.raw.unwrap_or(self.raw);
        self.scaled = change.scaled.unwrap_or(self.scaled);
    }
}

pub fn add_line(text: &mut Vec<u8>, object: &impl Serialize) {
    // Plain data goes into a vector without fail.
    let _ = serde_json::to_writer(&mut *text, object);
    text.extend(b"\r\n");
}
