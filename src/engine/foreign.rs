//! Recognises a line that carries something other than Furuno's sentences.

use super::Reason;
use crate::time::{Elapsed, Span};

/// Noise can look like the start of one message, but not of two within this time.
const CONFIRMED_WITHIN: Span = Span::from_secs(5);
/// Longer than the search for the line's speed stays away from the right one.
const MEMORY: Span = Span::from_secs(15);
/// How other receivers begin their own sentences. `PFEC` is Furuno's older protocol.
const OTHER_MAKERS: [&str; 9] = [
    "PUBX", "PMTK", "PSRF", "PGRM", "PSTM", "PTNL", "PASH", "PQTM", "PFEC",
];

#[derive(Debug, Default)]
pub struct ForeignWatch {
    /// The latest three bytes.
    window: [u8; 3],
    latest: Option<(Reason, Elapsed)>,
    is_confirmed: bool,
}

impl ForeignWatch {
    /// Takes bytes that were not all sentences.
    pub fn bytes(&mut self, data: &[u8], now: Elapsed) {
        for &byte in data {
            let [first, second, third] = self.window;
            match [first, second, third, byte] {
                [b'@', b'@', b'A'..=b'Z', b'a'..=b'z'] => self.note(Reason::MotorolaBinary, now),
                // u-blox's two sync bytes, and its classes NAV, RXM, MON and TIM.
                [0xB5, 0x62, 0x01 | 0x02 | 0x0A | 0x0D, _] => self.note(Reason::OtherReceiver, now),
                _ => {}
            }
            self.window = [second, third, byte];
        }
    }

    /// Takes each valid sentence.
    pub fn sentence(&mut self, body: &str, now: Elapsed) {
        if body.starts_with("PERD") {
            self.latest = None;
        } else if body.starts_with('P') && OTHER_MAKERS.iter().any(|code| body.starts_with(code)) {
            self.note(Reason::OtherReceiver, now);
        }
    }

    fn note(&mut self, found: Reason, now: Elapsed) {
        let patience = match self.is_confirmed {
            true => MEMORY,
            false => CONFIRMED_WITHIN,
        };
        let earlier = self.latest.replace((found, now));
        self.is_confirmed = earlier.is_some_and(|(it, then)| it == found && now - then < patience);
    }

    /// One message may have come, which is enough to listen for longer.
    pub fn has_clue(&self) -> bool {
        self.latest.is_some()
    }

    pub fn cause(&self, now: Elapsed) -> Option<Reason> {
        let (found, then) = self.latest?;
        (self.is_confirmed && now - then < MEMORY).then_some(found)
    }
}
