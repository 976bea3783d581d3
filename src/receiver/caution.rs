//! Warnings about a setting or the receiver's state, whose words depend on the case.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    NegativeCableDelay,
    SettingIgnored,
    AlignmentUnavailable,
    SurveyStalled,
    HeldWithoutFix,
}

impl Topic {
    pub const ALL: &[Self] = &[
        Self::NegativeCableDelay,
        Self::SettingIgnored,
        Self::AlignmentUnavailable,
        Self::SurveyStalled,
        Self::HeldWithoutFix,
    ];

    /// Part of the status and the metrics, beside the names of the engine's warnings.
    pub fn name(self) -> &'static str {
        match self {
            Self::NegativeCableDelay => "negative-cable-delay",
            Self::AlignmentUnavailable => "alignment-unavailable",
            Self::SettingIgnored => "setting-ignored",
            Self::SurveyStalled => "survey-stalled",
            Self::HeldWithoutFix => "held-without-fix",
        }
    }

    pub fn caution(self, meaning: impl Into<String>, remedy: impl Into<String>) -> Caution {
        Caution {
            topic: self,
            meaning: meaning.into(),
            remedy: remedy.into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Caution {
    pub topic: Topic,
    pub meaning: String,
    pub remedy: String,
}

impl Caution {
    /// In hold, the receiver looks for the satellites where they would be seen from the held position.
    pub fn held_without_fix() -> Self {
        Topic::HeldWithoutFix.caution(
            "the receiver is in position hold and gets no fix, so it may have been moved since it got that position",
            "If it has been moved, run `gt87 survey --force`",
        )
    }
}

impl fmt::Display for Caution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}. {}",
            self.topic.name(),
            self.meaning,
            self.remedy
        )
    }
}
