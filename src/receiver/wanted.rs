//! The configuration's wishes for the receiver.

use crate::esip::{Alignment, Polarity, PpsMode, PpsType, SatelliteMasks};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frequency {
    Off,
    Hertz(u32),
}

/// `None` leaves a setting as found.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub alignment: Alignment,
    /// Positive for a real cable; the wire has the opposite sign.
    pub cable_delay_ns: Option<i32>,
    pub pulse_mode: Option<PpsMode>,
    pub pulse_threshold_ns: Option<u16>,
    pub pulse_width_ms: Option<u16>,
    pub pulse_type: Option<PpsType>,
    pub pulse_polarity: Option<Polarity>,
    pub elevation_mask: Option<u8>,
    pub signal_mask: Option<u8>,
    pub satellite_mask: Option<SatelliteMasks>,
    pub frequency: Option<Frequency>,
    pub frequency_duty: Option<u8>,
    pub frequency_phase: Option<u8>,
}
