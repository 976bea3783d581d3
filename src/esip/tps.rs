//! Furuno's timing sentences, TPS1 to TPS4.

use super::codes::*;
use super::fields::{Fields, Parsed, Tag, code, decimal, flag, hex, integer, pairs};
use crate::time::Label;

/// The two families of models. Each of the four sentences has other fields in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layout {
    /// The GT-87 and GT-88.
    Gclk,
    /// The GF series and the TB-1, which discipline an oscillator.
    Oscillator,
}

impl Layout {
    fn of(is_oscillator: bool) -> Self {
        if is_oscillator {
            Self::Oscillator
        } else {
            Self::Gclk
        }
    }
}

/// The second, and how far to trust it.
#[derive(Clone, Debug, PartialEq)]
pub struct Tps1 {
    pub label: Label,
    pub time_status: TimeStatus,
    /// The midnight after the coming leap.
    pub leap_date: Option<Label>,
    pub present_leap: i8,
    /// 0 until the offset is confirmed.
    pub future_leap: i8,
    pub pps_status: PpsStatus,
    /// Only on models with a disciplined oscillator, as is the temperature.
    pub drift_ppb: Option<f64>,
    pub temperature_c: Option<f64>,
    pub extra: Vec<String>,
}

/// The pulse's settings and quality.
#[derive(Clone, Debug, PartialEq)]
pub struct Tps2 {
    pub output: bool,
    pub mode: PpsMode,
    pub period: PpsPeriod,
    pub width_ms: u16,
    /// As on the wire: minus brings the pulse forward.
    pub cable_delay_ns: i32,
    pub polarity: Polarity,
    pub pps_type: PpsType,
    pub accuracy_ns: u16,
    pub sawtooth_ns: Option<f64>,
    /// For `PpsMode::WithAccuracy`; 0 when unused.
    pub accuracy_threshold_ns: u16,
    pub extra: Vec<String>,
}

/// The survey and TRAIM.
#[derive(Clone, Debug, PartialEq)]
pub struct Tps3 {
    pub position_mode: PositionMode,
    /// On later models, the distance between the held and the computed position.
    pub sigma_m: u32,
    pub sigma_threshold_m: u16,
    pub survey_seconds: u32,
    pub time_threshold_seconds: u32,
    pub traim: TraimSolution,
    pub traim_status: TraimStatus,
    pub removed_satellites: u8,
    /// Reserved on the GT-87, and laid out differently from model to model.
    pub receiver_status: Tag,
    pub extra: Vec<String>,
}

/// The frequency output. The same mode number means different things in the two layouts.
#[derive(Clone, Debug, PartialEq)]
pub enum Tps4 {
    Gclk(GclkStatus),
    Oscillator(OscillatorStatus),
}

/// TPS4 of the GT-87 and GT-88.
#[derive(Clone, Debug, PartialEq)]
pub struct GclkStatus {
    pub mode: GclkMode,
    pub output: bool,
    pub accurate: bool,
    /// Between the LEGACY and GCLK pulses; it has no unit.
    pub phase: Option<i32>,
    pub phase_change: Option<i32>,
    pub lock_seconds: Option<u32>,
    pub unlock_seconds: Option<u32>,
    pub reserved: Tag,
    /// Product code and two digits of the version: `8700nn` on a GT-87.
    pub id_tag: Tag,
    pub gclk_settings: [Tag; 2],
    pub extra: Vec<String>,
}

/// TPS4 of the GF series and the TB-1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OscillatorStatus {
    pub mode: OscillatorMode,
    pub phase_skip: Option<u8>,
    pub alarms: Option<u32>,
    pub status: Option<u32>,
    pub pulse_error_ns: Option<f64>,
    pub frequency_error_ppb: Option<f64>,
    pub learning_seconds: Option<u32>,
    pub holdover_seconds: Option<u32>,
    pub reserved_fields: [Tag; 2],
}

impl Tps1 {
    pub fn layout(&self) -> Layout {
        Layout::of(self.drift_ppb.is_some())
    }

    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        let mut tps1 = Self {
            label: fields.required(label)?,
            time_status: fields.required(code)?,
            leap_date: fields.required(|text| match text {
                "00000000000000" => Some(None),
                _ => label(text).map(Some),
            })?,
            present_leap: fields.required(integer)?,
            future_leap: fields.required(integer)?,
            pps_status: fields.required(code)?,
            drift_ppb: None,
            temperature_c: None,
            extra: Vec::new(),
        };
        // Two further fields that are not these are some other extension, and no reason to lose the time.
        let mut ahead = fields.clone();
        if let (Some(drift), Some(centi)) = (decimal(ahead.text()), integer::<i32>(ahead.text())) {
            tps1.drift_ppb = Some(drift);
            tps1.temperature_c = Some(f64::from(centi) / 100.0);
            *fields = ahead;
        }
        tps1.extra = fields.extra();
        Ok(tps1)
    }
}

impl Tps2 {
    pub fn layout(&self) -> Layout {
        Layout::of(self.extra.len() == 2)
    }

    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            output: fields.required(flag)?,
            mode: fields.required(code)?,
            period: fields.required(code)?,
            width_ms: fields.required(integer)?,
            cable_delay_ns: fields.required(integer)?,
            polarity: fields.required(code)?,
            pps_type: fields.required(code)?,
            accuracy_ns: fields.required(integer)?,
            // The oscillator models reserve these two, so they may hold anything.
            sawtooth_ns: decimal(fields.text()),
            accuracy_threshold_ns: integer(fields.text()).unwrap_or(0),
            extra: fields.extra(),
        })
    }
}

impl Tps3 {
    pub fn layout(&self) -> Layout {
        Layout::of(self.extra.len() == 1)
    }

    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            position_mode: fields.required(code)?,
            sigma_m: fields.required(integer)?,
            sigma_threshold_m: fields.required(integer)?,
            survey_seconds: fields.required(integer)?,
            time_threshold_seconds: fields.required(integer)?,
            traim: fields.required(code)?,
            traim_status: fields.required(code)?,
            removed_satellites: fields.required(integer)?,
            receiver_status: reserved(fields)?,
            extra: fields.extra(),
        })
    }
}

impl Tps4 {
    /// Whether the GCLK pulse can be trusted; `None` on a model that has none.
    pub fn gclk_accurate(&self) -> Option<bool> {
        match self {
            Self::Gclk(gclk) => Some(gclk.accurate),
            Self::Oscillator(_) => None,
        }
    }

    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        const OSCILLATOR_FIELDS: usize = 10;
        if fields.remaining() == OSCILLATOR_FIELDS {
            return OscillatorStatus::parse(fields).map(Self::Oscillator);
        }
        Ok(Self::Gclk(GclkStatus {
            mode: fields.required(code)?,
            output: fields.required(flag)?,
            accurate: fields.required(flag)?,
            phase: fields.optional(integer)?,
            phase_change: fields.optional(integer)?,
            lock_seconds: fields.optional(integer)?,
            unlock_seconds: fields.optional(integer)?,
            reserved: reserved(fields)?,
            id_tag: fields.required(Tag::new)?,
            gclk_settings: [reserved(fields)?, reserved(fields)?],
            extra: fields.extra(),
        }))
    }
}

impl OscillatorStatus {
    fn parse(fields: &mut Fields) -> Parsed<Self> {
        let first_reserved;
        Ok(Self {
            mode: fields.required(code)?,
            phase_skip: fields.optional(integer)?,
            alarms: fields.optional(hex)?,
            status: fields.optional(hex)?,
            pulse_error_ns: fields.optional(decimal)?,
            frequency_error_ppb: fields.optional(decimal)?,
            learning_seconds: {
                first_reserved = reserved(fields)?;
                fields.optional(integer)?
            },
            holdover_seconds: fields.optional(integer)?,
            reserved_fields: [first_reserved, reserved(fields)?],
        })
    }
}

fn reserved(fields: &mut Fields) -> Parsed<Tag> {
    Ok(fields.optional(Tag::new)?.unwrap_or_default())
}

/// `YYYYMMDDhhmmss`.
fn label(text: &str) -> Option<Label> {
    let [century, year, month, day, hour, minute, second] = pairs(text)?;
    let year = u16::from(century) * 100 + u16::from(year);
    Label::new(year, month, day, hour, minute, second)
}
