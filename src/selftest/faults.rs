//! What goes wrong between the receiver and the engine in one second.

use super::MILLI;
use std::fmt;

/// A slip to the early side takes a second to happen, or if it is larger, a missed second.
pub const LARGEST_SMOOTH_SLIP: i64 = 20 * MILLI;

/// Times count from the start of the second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Faults {
    pub lost_pulse: bool,
    /// Extra pulses at these times.
    pub strays: [Option<i64>; 2],
    /// The pulse is repeated this much later.
    pub echo: Option<i64>,
    /// The pulse's edges change names.
    pub inverted: bool,
    pub pulses_unplugged: bool,
    pub lost_burst: bool,
    pub damage: Option<Damage>,
    /// The burst starts this much later than it should.
    pub late: i64,
    /// This many bytes of satellite lists come before the burst.
    pub padding: usize,
    pub port_unplugged: bool,
    pub stall: Option<Stall>,
    /// When, and by how much, the system clock is stepped.
    pub step: Option<(i64, i64)>,
    /// When, and to how many parts per million, the slew is changed.
    pub slew: Option<(i64, i64)>,
    /// The receiver's sentences show that its next pulse is unfit, for a cause other than the fix.
    pub unfit: bool,
    /// The receiver has lost its satellites and does not say so.
    pub in_denial: bool,
    /// The receiver's second begins this much later than one second after its last.
    pub slip: i64,
    /// It lasts this much longer than a second.
    pub drag: i64,
    /// Time that passes unlived before this second.
    pub gap: Option<Gap>,
    /// The crystal runs this much faster than usual.
    pub crystal_change_ppm: i64,
    pub network_down: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gap {
    /// No pulse and no byte comes for so many seconds.
    Outage(i64),
    /// The host stands still for this long, and on waking sets its clock right but for the error.
    Suspend { length: i64, error: i64 },
    /// The host stands still for this long, and does not know it.
    Pause(i64),
}

impl Gap {
    pub fn standstill(self) -> i64 {
        match self {
            Self::Outage(_) => 0,
            Self::Suspend { length, .. } | Self::Pause(length) => length,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Damage {
    /// One byte, anywhere, becomes another.
    Byte,
    /// A run of bytes goes missing, as when another program reads the port.
    Theft,
    /// A login prompt and line noise are mixed in.
    Noise,
    /// The sentence with this text gets a bad checksum.
    Sentence(&'static str),
    /// The sentence with this text vanishes whole.
    Missing(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stall {
    pub from: i64,
    pub until: i64,
    pub serial: bool,
    pub pulse: bool,
}

impl Faults {
    /// The second does not follow smoothly from the one before.
    pub fn is_a_break(&self) -> bool {
        self.gap.is_some() || self.slip.abs() > LARGEST_SMOOTH_SLIP
    }

    /// At most a pulse or a burst is missing or damaged, which a lock outlasts.
    pub fn is_mere_loss(&self) -> bool {
        *self
            == Self {
                lost_pulse: self.lost_pulse,
                lost_burst: self.lost_burst,
                damage: self.damage,
                slew: self.slew,
                network_down: self.network_down,
                ..Self::default()
            }
    }
}

/// Only what differs from a healthy second.
impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let switches = [
            ("lost-pulse", self.lost_pulse),
            ("inverted", self.inverted),
            ("pulses-unplugged", self.pulses_unplugged),
            ("lost-burst", self.lost_burst),
            ("overrun", self.padding > 0),
            ("port-unplugged", self.port_unplugged),
            ("unfit", self.unfit),
            ("in-denial", self.in_denial),
            ("network-down", self.network_down),
        ];
        switches
            .iter()
            .filter(|(_, on)| *on)
            .try_for_each(|(name, _)| write!(f, " {name}"))?;
        self.strays
            .iter()
            .flatten()
            .try_for_each(|at| write!(f, " stray@{at}"))?;
        let sizes = [
            ("late", self.late),
            ("slip", self.slip),
            ("drag", self.drag),
            ("crystal-ppm", self.crystal_change_ppm),
        ];
        sizes
            .iter()
            .filter(|(_, size)| *size != 0)
            .try_for_each(|(name, size)| write!(f, " {name}={size}"))?;
        self.gap.map_or(Ok(()), |gap| write!(f, " {gap:?}"))?;
        self.echo
            .map_or(Ok(()), |after| write!(f, " echo@{after}"))?;
        self.damage
            .map_or(Ok(()), |damage| write!(f, " {damage:?}"))?;
        self.stall.map_or(Ok(()), |stall| write!(f, " {stall:?}"))?;
        self.step
            .map_or(Ok(()), |(at, by)| write!(f, " step={by}@{at}"))?;
        self.slew
            .map_or(Ok(()), |(at, ppm)| write!(f, " slew={ppm}ppm@{at}"))
    }
}
