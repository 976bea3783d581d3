//! What goes into the engine and what comes out.

use super::{Edge, Reason, Reload};
use crate::esip::{Position, Sentence};
use crate::time::{Elapsed, LeapFlag, LeapTable, Span, Stamp, UtcSecond};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event<'a> {
    /// The port was opened, or its speed changed.
    PortOpened {
        baud: u32,
    },
    PortLost,
    /// Bytes just read, after the line had been seen silent for `quiet`.
    Bytes {
        data: &'a [u8],
        quiet: Span,
    },
    /// The body of a command written to the receiver.
    Sent(&'a str),
    PulsesOpened,
    PulsesLost,
    Edge {
        edge: Edge,
        stamp: Stamp,
    },
    /// Nothing has happened; due at `Engine::deadline`.
    Tick,
    LeapTable(&'a LeapTable),
    /// An answer that is believed, from the witness that was named at this place.
    Witness {
        server: u8,
        answer: Answer,
    },
    /// Whether the kernel says that the system clock is synchronised.
    HostSynchronised(bool),
    /// The port's reader was due to run a while ago. It changes only the reasons that are stated.
    HostStalled,
    Reloaded(&'a Reload),
    /// What a position that the receiver holds is compared with.
    StoredPosition(Option<Position>),
    /// An `Output::PositionError` from a trace, which has no stored position and may have no held one.
    PositionError(Span),
}

/// What an NTP server says that the time is, at the moment of the event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer {
    pub utc: Stamp,
    /// Half the round trip, plus the server's root distance.
    pub bound: Span,
    /// The server warns of a leap second.
    pub leap_pending: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Output<'a> {
    /// A pulse's stamp against its true time.
    Pulse(Sample),
    /// The start of a burst against its nominal true time.
    Coarse(Sample),
    /// One for every second, after that second's samples.
    Verdict(Verdict),
    /// The time that light takes from the held position to the stored one, when that changes.
    PositionError(Span),
    /// Every valid sentence, with its text between `$` and `*`.
    Sentence {
        body: &'a str,
        sentence: &'a Sentence,
    },
}

/// One instant by the system clock and by true time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    pub system: Stamp,
    pub truth: Stamp,
    pub leap: LeapFlag,
}

impl Sample {
    /// Positive when the system clock is slow.
    pub fn offset(self) -> Span {
        self.truth - self.system
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Verdict {
    /// When the second began: exactly with a pulse, within 25 ms from bursts, roughly if withheld.
    pub at: Elapsed,
    pub outcome: Result<Served, Reason>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Served {
    pub second: UtcSecond,
    /// Served without satellites.
    pub holdover: bool,
    /// The receiver claims a fix, but lists no satellite in use.
    pub satellites_lost: bool,
    /// The receiver's own estimate.
    pub accuracy_ns: Option<u16>,
}
