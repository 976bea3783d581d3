//! What goes wrong between the receiver and the engine in one second.

use std::fmt;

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
    /// A slew is no excuse for withholding, and neither is either polarity when both edges show.
    pub fn excuse(&self, sees_both_edges: bool) -> bool {
        *self
            != Self {
                slew: self.slew,
                inverted: self.inverted && sees_both_edges,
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
        ];
        switches
            .iter()
            .filter(|(_, on)| *on)
            .try_for_each(|(name, _)| write!(f, " {name}"))?;
        self.strays
            .iter()
            .flatten()
            .try_for_each(|at| write!(f, " stray@{at}"))?;
        Some(self.late)
            .filter(|&late| late != 0)
            .map_or(Ok(()), |late| write!(f, " late={late}"))?;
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
