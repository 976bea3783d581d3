//! What the receiver says only when it is spoken to.

use super::fields::{Fields, Parsed, integer};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ack {
    /// The command's address, such as `PERDAPI`.
    pub address: String,
    /// Counts accepted commands from 0 to 255; -1 for a refusal.
    pub sequence: i16,
    /// The command's first field, such as `PPS`.
    pub command: String,
    pub extra: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Version {
    pub device: String,
    pub version: String,
    pub reserved: String,
    /// Officially reserved, and `N/A` in the manual; real receivers name their model here.
    pub model: String,
    pub extra: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gpio {
    /// `H` or `L` for each pin, GPIO 0 first.
    pub levels: String,
    pub extra: Vec<String>,
}

impl Ack {
    pub fn accepted(&self) -> bool {
        self.sequence >= 0
    }

    pub(super) fn parse(fields: &mut Fields) -> Parsed<Self> {
        Ok(Self {
            address: fields.text().into(),
            sequence: fields.required(integer)?,
            command: fields.text().into(),
            extra: fields.extra(),
        })
    }
}

impl Version {
    pub(super) fn parse(fields: &mut Fields) -> Self {
        Self {
            device: fields.text().into(),
            version: fields.text().into(),
            reserved: fields.text().into(),
            model: fields.text().into(),
            extra: fields.extra(),
        }
    }
}

impl Gpio {
    pub(super) fn parse(fields: &mut Fields) -> Self {
        Self {
            levels: fields.text().into(),
            extra: fields.extra(),
        }
    }
}
