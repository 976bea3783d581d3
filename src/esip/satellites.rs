//! The sentences about single satellites: GSA, GSV, CRM and CRN.

use super::fields::{Fields, Parsed, Tag, decimal, hex, integer, letter};

/// The satellites used in the fix, from one system.
#[derive(Clone, Debug, PartialEq)]
pub struct Gsa {
    /// `A` if the receiver chooses between 2D and 3D, `M` if not.
    pub selection: Option<char>,
    /// 1 none, 2 for 2D, 3 for 3D.
    pub fix: u8,
    satellites: Few<u16, 16>,
    pub pdop: Option<f64>,
    pub hdop: Option<f64>,
    pub vdop: Option<f64>,
    /// 1 GPS with SBAS and QZSS, 2 GLONASS, 3 Galileo.
    pub system_id: Option<u8>,
    pub extra: Vec<String>,
}

/// Up to four of the satellites in view.
#[derive(Clone, Debug, PartialEq)]
pub struct Gsv {
    /// `GP`, `GL` or `GA`: satellite numbers repeat between systems.
    pub talker: Tag,
    pub messages: u8,
    pub message: u8,
    pub in_view: u8,
    satellites: Few<SatelliteInView, 4>,
    pub signal_id: Option<u8>,
    pub extra: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SatelliteInView {
    pub id: u16,
    pub elevation_deg: Option<i8>,
    pub azimuth_deg: Option<u16>,
    /// `None` while it is not tracked.
    pub snr_dbhz: Option<u8>,
}

/// One satellite's measurements. Furuno's units are not confirmed, so the numbers stay as sent.
#[derive(Clone, Debug, PartialEq)]
pub struct Crm {
    pub time_of_week_seconds: u32,
    pub message: u8,
    pub messages: u8,
    pub system: Option<u8>,
    pub satellite: Option<u16>,
    pub reserved: Tag,
    pub snr_dbhz: Option<u8>,
    pub accumulated_doppler_raw: Option<i64>,
    pub doppler_raw: Option<i64>,
    pub pseudorange_raw: Option<i64>,
    pub extra: Vec<String>,
}

/// One subframe of navigation data.
#[derive(Clone, Debug, PartialEq)]
pub struct Crn {
    pub system: u8,
    pub satellite: u16,
    /// 24 bits each; `None` for a word that was not received.
    pub words: [Option<u32>; 10],
    pub extra: Vec<String>,
}

impl Gsa {
    pub fn is_galileo(&self) -> bool {
        self.system_id == Some(3)
    }

    pub fn satellites(&self) -> &[u16] {
        self.satellites.as_slice()
    }

    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        let selection = fields.optional(letter)?;
        let fix = fields.required(integer)?;
        // EXTENDGSA makes 12 to 16 slots, so they are counted from the end. Appended fields would
        // spoil that count; a decimal point then shows where the DOPs begin.
        let slots = fields.remaining().saturating_sub(4).clamp(12, 16);
        let mut satellites = Few::new();
        for slot in 0..slots {
            if slot >= 12 && fields.clone().text().contains('.') {
                break;
            }
            if let Some(id) = fields.optional(integer)? {
                satellites.push(id);
            }
        }
        Ok(Self {
            selection,
            fix,
            satellites,
            pdop: fields.optional(decimal)?,
            hdop: fields.optional(decimal)?,
            vdop: fields.optional(decimal)?,
            system_id: fields.optional(hex)?,
            extra: fields.extra(),
        })
    }
}

impl Gsv {
    pub fn satellites(&self) -> &[SatelliteInView] {
        self.satellites.as_slice()
    }

    pub(super) fn parse(talker: &str, fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            talker: Tag::new(talker).unwrap_or_default(),
            messages: fields.required(integer)?,
            message: fields.required(integer)?,
            in_view: fields.required(integer)?,
            satellites: Self::parse_satellites(fields)?,
            signal_id: fields.optional(hex)?,
            extra: fields.extra(),
        })
    }

    /// Receivers differ in how many commas they give the empty slots before the signal id.
    fn parse_satellites(fields: &mut Fields) -> Parsed<Few<SatelliteInView, 4>> {
        let mut satellites = Few::new();
        for _ in 0..(fields.remaining() / 4).min(4) {
            if fields.skip_blanks_before_last() {
                return Ok(satellites);
            }
            let id = fields.optional(integer)?;
            let satellite = SatelliteInView {
                id: id.unwrap_or_default(),
                elevation_deg: fields.optional(integer)?,
                azimuth_deg: fields.optional(integer)?,
                snr_dbhz: fields.optional(integer)?,
            };
            if id.is_some() {
                satellites.push(satellite);
            }
        }
        fields.skip_blanks_before_last();
        Ok(satellites)
    }
}

impl Crm {
    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            time_of_week_seconds: fields.required(integer)?,
            message: fields.required(integer)?,
            messages: fields.required(integer)?,
            system: fields.optional(integer)?,
            satellite: fields.optional(integer)?,
            reserved: fields.required(Tag::new)?,
            snr_dbhz: fields.optional(integer)?,
            accumulated_doppler_raw: fields.optional(integer)?,
            doppler_raw: fields.optional(integer)?,
            pseudorange_raw: fields.optional(integer)?,
            extra: fields.extra(),
        })
    }
}

impl Crn {
    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            system: fields.required(integer)?,
            satellite: fields.required(integer)?,
            words: fields.required(subframe)?,
            extra: fields.extra(),
        })
    }
}

fn subframe(mut text: &str) -> Option<[Option<u32>; 10]> {
    let mut words = [None; 10];
    for word in &mut words {
        let (digits, rest) = text.split_at_checked(6)?;
        if !digits.starts_with('-') {
            *word = Some(hex(digits)?);
        }
        text = rest;
    }
    text.is_empty().then_some(words)
}

/// A list of at most `N` items, held inline.
#[derive(Clone, Debug, PartialEq)]
struct Few<T, const N: usize> {
    items: [T; N],
    length: usize,
}

impl<T: Copy + Default, const N: usize> Few<T, N> {
    fn new() -> Self {
        let items = [T::default(); N];
        Self { items, length: 0 }
    }

    fn push(&mut self, item: T) {
        self.items[self.length] = item;
        self.length += 1;
    }

    fn as_slice(&self) -> &[T] {
        &self.items[..self.length]
    }
}
