//! The numbered values of the protocol. A number that the manual does not list is kept.

use serde::{Deserialize, Serialize, Serializer};
use std::fmt;

macro_rules! numbered {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $code:literal $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($(#[$about])* $variant,)+
            Other(u8),
        }

        impl From<u8> for $name {
            #[allow(unreachable_patterns, reason = "a number may mean one thing on each model")]
            fn from(code: u8) -> Self {
                match code {
                    $($code => Self::$variant,)+
                    _ => Self::Other(code),
                }
            }
        }

        impl From<$name> for u8 {
            fn from(value: $name) -> u8 {
                match value {
                    $($name::$variant => $code,)+
                    $name::Other(code) => code,
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$variant => f.pad($word),)+
                    Self::Other(code) => write!(f, "other-{code}"),
                }
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match self {
                    $(Self::$variant => serializer.serialize_str($word),)+
                    Self::Other(_) => serializer.collect_str(self),
                }
            }
        }
    };
}

numbered! {
    /// Where the time in TPS1 comes from.
    TimeStatus {
        Rtc = 0 "rtc",
        /// GPS time under GPS alignment; otherwise GPS time less the default leap count.
        Gps = 1 "gps",
        Utc = 2 "utc",
    }
}

numbered! {
    /// What the pulse follows. Later models add 4 for UTC(EU) and 5 for UTC(NICT).
    PpsStatus {
        Rtc = 0 "rtc",
        Gps = 1 "gps",
        UtcUsno = 2 "utc-usno",
        UtcSu = 3 "utc-su",
    }
}

numbered! {
    /// When the pulse is emitted.
    PpsMode {
        Off = 0 "off",
        Always = 1 "always",
        WithFix = 2 "fix",
        WithTraim = 3 "traim",
        WithAccuracy = 4 "accuracy",
    }
}

numbered! {
    PpsPeriod {
        OneSecond = 0 "1s",
        TwoSeconds = 1 "2s",
    }
}

numbered! {
    /// The edge that marks the second.
    Polarity {
        Rising = 0 "rising",
        Falling = 1 "falling",
    }
}

numbered! {
    PpsType {
        Legacy = 0 "legacy",
        /// Coherent with the frequency output.
        Gclk = 1 "gclk",
        /// From a disciplined oscillator. Only the model tells it from `Gclk`.
        Vclk = 1 "vclk",
    }
}

numbered! {
    PositionMode {
        Navigation = 0 "navigation",
        /// Starts afresh at each power-up.
        SelfSurvey = 1 "self-survey",
        /// Carries on over power cycles.
        ContinualSurvey = 2 "continual-survey",
        Hold = 3 "hold",
    }
}

numbered! {
    TraimSolution {
        Ok = 0 "ok",
        Alarm = 1 "alarm",
        Unknown = 2 "unknown",
    }
}

numbered! {
    /// What TRAIM could do about a bad satellite, given how many there are.
    TraimStatus {
        Isolate = 0 "isolate",
        Detect = 1 "detect",
        Neither = 2 "neither",
    }
}

numbered! {
    GclkMode {
        WarmUp = 1 "warm-up",
        Locked = 2 "locked",
        Holdover = 3 "holdover",
        FreeRun = 4 "free-run",
        Coarse = 5 "coarse",
        Fine = 6 "fine",
    }
}

numbered! {
    OscillatorMode {
        WarmUp = 0 "warm-up",
        PullIn = 1 "pull-in",
        CoarseLock = 2 "coarse-lock",
        FineLock = 3 "fine-lock",
        Holdover = 4 "holdover",
        HoldoverExpired = 5 "holdover-expired",
    }
}

numbered! {
    /// What the receiver does with one satellite system.
    SystemMode {
        Off = 0 "off",
        /// Tracked but left out of the fix; SBAS only.
        Track = 1 "track",
        Use = 2 "use",
    }
}

/// The time scale of the labels and the pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Alignment {
    Gps = 1,
    #[value(alias = "usno")]
    UtcUsno = 2,
    #[value(alias = "su")]
    UtcSu = 3,
    #[value(alias = "eu")]
    UtcEu = 4,
    #[value(alias = "nict")]
    UtcNict = 5,
}

impl fmt::Display for Alignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Gps => "gps",
            Self::UtcUsno => "utc-usno",
            Self::UtcSu => "utc-su",
            Self::UtcEu => "utc-eu",
            Self::UtcNict => "utc-nict",
        })
    }
}
