//! Warnings about a setting or the receiver's state, whose words depend on the case.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    NegativeCableDelay,
    AlignmentUnavailable,
}

impl Topic {
    pub const ALL: &[Self] = &[Self::NegativeCableDelay, Self::AlignmentUnavailable];

    /// Part of the status and the metrics, beside the names of the engine's warnings.
    pub fn name(self) -> &'static str {
        match self {
            Self::NegativeCableDelay => "negative-cable-delay",
            Self::AlignmentUnavailable => "alignment-unavailable",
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
