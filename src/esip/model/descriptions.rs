//! All that differs from model to model. `docs/models.md` says what each fact rests on.

use crate::esip::{Alignment, Layout, PpsType, Query};
use serde::{Deserialize, Serialize};
use std::fmt;

pub struct Description {
    /// Its name in the settings, JSON and metrics, and then any other words for it.
    pub keys: &'static str,
    pub name: &'static str,
    /// Only a model that we know is sent a setting that nobody asked for.
    pub is_known: bool,

    pub layout: Layout,
    /// Part of the name that it gives in VERSION or PERDCRB.
    pub calls_itself: Option<&'static str>,
    /// How the ID tag in its TPS4 begins.
    pub product_codes: &'static [&'static str],

    /// TPS3 has the antenna's state and a spoofing flag, where others have a reserved field.
    pub has_status_word: bool,
    /// TPS3 has the distance from the held position, where others have the survey's sigma.
    pub shows_distance: bool,
    /// TPS2 has a sawtooth value, where others have a reserved field that looks like one.
    pub has_sawtooth: bool,

    pub pulse_types: &'static [PpsType],
    /// PPS takes a period, and the mode `accuracy` with its threshold.
    pub has_pulse_options: bool,
    pub queries: &'static [Query],
    pub lowest_hertz: u32,
    pub alignments: &'static [Alignment],
    /// Unless one is named, an alignment to some UTC stays if its satellites are in use.
    pub keeps_suitable_alignment: bool,
    pub has_galileo: bool,
    pub galileo_mask_bits: u32,
    pub last_sbas_mode: u8,
    /// DEFLS takes AUTO or FIXED.
    pub has_leap_mode: bool,
    /// Flash holds more than the frequency, the leap count and the alignment.
    pub saves_more: bool,
}

const GT_87: Description = Description {
    keys: "gt-87 gt-8700 gt-8777",
    name: "GT-87",
    is_known: true,
    layout: Layout::Gclk,
    calls_itself: Some("GT87"),
    product_codes: &["8700", "8777"],
    has_status_word: false,
    shows_distance: false,
    has_sawtooth: true,
    pulse_types: &[PpsType::Legacy, PpsType::Gclk],
    has_pulse_options: true,
    queries: &[Query::Gnss, Query::FixMask, Query::Freq],
    lowest_hertz: 4000,
    alignments: &[Alignment::Gps, Alignment::UtcUsno, Alignment::UtcSu],
    keeps_suitable_alignment: false,
    has_galileo: false,
    galileo_mask_bits: 20,
    last_sbas_mode: 2,
    has_leap_mode: true,
    saves_more: false,
};

const GT_88: Description = Description {
    keys: "gt-88 gt-8800",
    name: "GT-88",
    calls_itself: Some("GT88"),
    product_codes: &["8800"],
    has_status_word: true,
    shows_distance: true,
    queries: &[
        Query::Gnss,
        Query::FixMask,
        Query::Freq,
        Query::TimeAlign,
        Query::DefLs,
    ],
    lowest_hertz: 10,
    alignments: &[
        Alignment::Gps,
        Alignment::UtcUsno,
        Alignment::UtcSu,
        Alignment::UtcEu,
        Alignment::UtcNict,
    ],
    keeps_suitable_alignment: true,
    has_galileo: true,
    galileo_mask_bits: 36,
    last_sbas_mode: 4,
    has_leap_mode: false,
    saves_more: true,
    ..GT_87
};

const GF_880X: Description = Description {
    keys: "gf-880x gf-8801 gf-8802 gf-8803 gf-8804 gf-8805",
    name: "GF-880x",
    layout: Layout::Oscillator,
    calls_itself: Some("GF88"),
    product_codes: &[],
    has_sawtooth: false,
    pulse_types: &[PpsType::Vclk],
    has_pulse_options: false,
    queries: &[
        Query::Gnss,
        Query::FixMask,
        Query::Gclk,
        Query::TimeAlign,
        Query::DefLs,
    ],
    ..GT_88
};

const TB_1: Description = Description {
    keys: "tb-1 tb-01",
    name: "TB-1",
    calls_itself: Some("TB01"),
    ..GF_880X
};

/// A GF-870x, or a GF-880x that has shown nothing of Galileo.
const GF: Description = Description {
    keys: "gf gf-870x gf-8701 gf-8702 gf-8703 gf-8704 gf-8705",
    name: "GF series",
    calls_itself: Some("GF87"),
    has_status_word: false,
    shows_distance: false,
    alignments: GT_87.alignments,
    has_galileo: false,
    galileo_mask_bits: GT_87.galileo_mask_bits,
    last_sbas_mode: GT_87.last_sbas_mode,
    ..GF_880X
};

const fn unknown(like: Description) -> Description {
    Description {
        keys: "unknown",
        name: "unknown model",
        is_known: false,
        ..like
    }
}

/// Too little is known of it, though its name begins as the GT-87's does.
const NOT_A_GT_87: &str = "GT8736";

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(into = "&str", try_from = "String")]
pub struct Model(&'static Description);

impl Model {
    pub const GT_87: Self = Self(&GT_87);
    pub const KNOWN: [Self; 5] = [
        Self::GT_87,
        Self(&GT_88),
        Self(&TB_1),
        Self(&GF_880X),
        Self(&GF),
    ];

    pub fn key(self) -> &'static str {
        self.0.keys.split(' ').next().unwrap_or_default()
    }

    pub(super) fn calling_itself(name: &str) -> Option<Self> {
        let name = name.replace(['-', '_', ' '], "").to_ascii_uppercase();
        let fits = |model: &Self| model.calls_itself.is_some_and(|it| name.contains(it));
        (Self::KNOWN.into_iter().find(fits)).filter(|_| !name.contains(NOT_A_GT_87))
    }

    pub(super) fn with_product_code(code: &str) -> Option<Self> {
        (Self::KNOWN.into_iter()).find(|model| model.product_codes.contains(&code))
    }

    /// For a receiver that gives no name.
    pub(super) fn looking_like(layout: Layout, has_galileo: bool) -> Self {
        Self(match (layout, has_galileo) {
            (Layout::Gclk, false) => &GT_87,
            (Layout::Gclk, true) => &GT_88,
            (Layout::Oscillator, false) => &GF,
            (Layout::Oscillator, true) => &GF_880X,
        })
    }

    /// An oscillator keeps its own guards, since nobody knows what a GF calls itself.
    pub(super) fn unknown(layout: Layout, has_galileo: bool) -> Self {
        Self(match (layout, has_galileo) {
            (Layout::Gclk, _) => const { &unknown(GT_87) },
            (Layout::Oscillator, false) => const { &unknown(GF) },
            (Layout::Oscillator, true) => const { &unknown(GF_880X) },
        })
    }
}

impl std::ops::Deref for Model {
    type Target = Description;

    fn deref(&self) -> &Description {
        self.0
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        (self.keys, self.layout, self.has_galileo) == (other.keys, other.layout, other.has_galileo)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.key())
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

impl From<Model> for &str {
    fn from(model: Model) -> Self {
        model.key()
    }
}

impl TryFrom<String> for Model {
    type Error = String;

    fn try_from(key: String) -> Result<Self, String> {
        (Self::KNOWN.into_iter().find(|model| model.key() == key))
            .ok_or_else(|| format!("the model {key:?} is not known to this version of gt87"))
    }
}
