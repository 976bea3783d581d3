//! Which receiver is simulated. Only the GT-87 has a manual to go by; the others follow their real
//! output and other people's code, as `docs/models.md` says.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Model {
    #[default]
    #[value(name = "gt-87")]
    Gt87,
    #[value(name = "gt-88")]
    Gt88,
    #[value(name = "tb-1", alias = "tb-01")]
    Tb1,
    #[value(name = "gf-880x", aliases = ["gf-8801", "gf-8802", "gf-8803", "gf-8804", "gf-8805"])]
    Gf880x,
    #[value(name = "gf-870x", aliases = ["gf", "gf-8701", "gf-8702", "gf-8703", "gf-8704", "gf-8705"])]
    Gf870x,
}

impl Model {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gt87 => "GT-87",
            Self::Gt88 => "GT-88",
            Self::Tb1 => "TB-1",
            Self::Gf880x => "GF-880x",
            Self::Gf870x => "GF-870x",
        }
    }

    /// The last field of VERSION. No GF has been seen to answer, so those give no name.
    pub(super) fn calls_itself(self) -> &'static str {
        match self {
            Self::Gt87 => "GT87",
            Self::Gt88 => "GT88",
            Self::Tb1 => "TB01",
            Self::Gf880x | Self::Gf870x => "N/A",
        }
    }

    pub fn has_oscillator(self) -> bool {
        matches!(self, Self::Tb1 | Self::Gf880x | Self::Gf870x)
    }

    /// These have Galileo, and report their antenna and spoofing in TPS3.
    pub fn is_88_generation(self) -> bool {
        matches!(self, Self::Gt88 | Self::Tb1 | Self::Gf880x)
    }
}
