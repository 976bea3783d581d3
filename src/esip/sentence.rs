//! Any sentence that a receiver can send.

use super::fields::{BadField, Fields, Parsed};
use super::{Ack, Command, Crm, Crn, Gga, Gll, Gns, Gpio, Gsa, Gsv, Rmc, Version, Vtg, Zda};
use super::{Tps1, Tps2, Tps3, Tps4};

#[derive(Clone, Debug, PartialEq)]
pub enum Sentence {
    Rmc(Rmc),
    Zda(Zda),
    Gga(Gga),
    Gll(Gll),
    Gns(Gns),
    Gsa(Gsa),
    Gsv(Gsv),
    Vtg(Vtg),
    Tps1(Tps1),
    Tps2(Tps2),
    Tps3(Tps3),
    Tps4(Tps4),
    Ack(Ack),
    Version(Version),
    Gpio(Gpio),
    Crm(Crm),
    Crn(Crn),
    /// The answer to a query, which has the form of the command that would make the setting.
    /// It is not range-checked: later models have values that the GT-87 lacks.
    Answer(Command),
    /// The whole body.
    Unknown(String),
    Malformed(Malformed),
}

/// A sentence of a known kind, with a good checksum, that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Malformed {
    pub body: String,
    /// The first field that is missing or garbled; the one after the address is 1.
    pub field: usize,
}

impl Malformed {
    pub fn lists_satellites(&self) -> bool {
        let address = Fields::new(&self.body).text();
        matches!(standard_address(address), Some((_, "GSA" | "GSV")))
    }
}

impl Sentence {
    /// Reads what stood between `$` and `*`.
    pub fn parse(body: &str) -> Self {
        Self::parse_known(body).unwrap_or_else(|BadField(field)| {
            let body = body.into();
            Self::Malformed(Malformed { body, field })
        })
    }

    fn parse_known(body: &str) -> Parsed<Self> {
        let fields = &mut Fields::new(body);
        let address = fields.text();
        if let Some((talker, formatter)) = standard_address(address) {
            return Ok(match formatter {
                "RMC" => Self::Rmc(Rmc::parse(fields)?),
                "ZDA" => Self::Zda(Zda::parse(fields)?),
                "GGA" => Self::Gga(Gga::parse(fields)?),
                "GLL" => Self::Gll(Gll::parse(fields)?),
                "GNS" => Self::Gns(Gns::parse(fields)?),
                "GSA" => Self::Gsa(Gsa::parse(fields)?),
                "GSV" => Self::Gsv(Gsv::parse(talker, fields)?),
                "VTG" => Self::Vtg(Vtg::parse(fields)?),
                _ => Self::Unknown(body.into()),
            });
        }
        Ok(match address {
            "PERDACK" => Self::Ack(Ack::parse(fields)?),
            "PERDCRM" => Self::Crm(Crm::parse(fields)?),
            "PERDCRN" => Self::Crn(Crn::parse(fields)?),
            _ => match (address, fields.text()) {
                ("PERDCRW", "TPS1") => Self::Tps1(Tps1::parse(fields)?),
                ("PERDCRX", "TPS2") => Self::Tps2(Tps2::parse(fields)?),
                ("PERDCRY", "TPS3") => Self::Tps3(Tps3::parse(fields)?),
                ("PERDCRZ", "TPS4") => Self::Tps4(Tps4::parse(fields)?),
                ("PERDCRW" | "PERDCRX" | "PERDCRY" | "PERDCRZ", _) => return Err(fields.bad()),
                ("PERDSYS", "VERSION") if !fields.is_empty() => {
                    Self::Version(Version::parse(fields))
                }
                ("PERDSYS", "GPIO") if !fields.is_empty() => Self::Gpio(Gpio::parse(fields)),
                (_, name) => match Command::read(address, name, fields) {
                    Ok(Some(command)) => Self::Answer(command),
                    Ok(None) => Self::Unknown(body.into()),
                    Err(_) => return Err(fields.bad()),
                },
            },
        })
    }

    /// Whether the receiver has a fix from satellites; `None` if this sentence does not say.
    pub fn has_fix(&self) -> Option<bool> {
        // Estimated, manual and simulated positions are no fix.
        let from_satellites = |mode| matches!(mode, 'A' | 'D' | 'P' | 'R' | 'F');
        match self {
            Self::Rmc(Rmc { valid, mode, .. }) | Self::Gll(Gll { valid, mode, .. }) => {
                Some(*valid && mode.is_none_or(from_satellites))
            }
            Self::Gns(gns) => Some(gns.modes.chars().any(from_satellites)),
            Self::Gga(gga) => Some(matches!(gga.quality, 1..=5)),
            _ => None,
        }
    }

    /// Whether it belongs to the burst of each second: a standard sentence, or TPS1 to TPS4.
    pub fn is_periodic(&self) -> bool {
        matches!(
            self,
            Self::Rmc(_)
                | Self::Zda(_)
                | Self::Gga(_)
                | Self::Gll(_)
                | Self::Gns(_)
                | Self::Gsa(_)
                | Self::Gsv(_)
                | Self::Vtg(_)
                | Self::Tps1(_)
                | Self::Tps2(_)
                | Self::Tps3(_)
                | Self::Tps4(_)
        )
    }
}

/// Talker and formatter. An address that begins with `P` is some maker's own, as `PGRMC` is.
fn standard_address(address: &str) -> Option<(&str, &str)> {
    if address.len() != 5 || address.starts_with('P') {
        return None;
    }
    address.split_at_checked(2)
}
