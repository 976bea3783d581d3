//! How far the position that the receiver holds is from the stored one, as light time.

use crate::esip::{Position, PositionMode, Sentence};
use crate::time::Span;

const LIGHT_METRES_PER_NANOSECOND: f64 = 0.299_792_458;
/// The longest interval that the receiver can be told to keep between two sentences.
const ALTITUDE_LASTS_BURSTS: u8 = 255;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Known {
    stored: Option<Position>,
    holds: bool,
    /// From the latest sentences that had a fix. RMC and GLL have no altitude.
    ground: Option<(f64, f64)>,
    altitude_m: Option<f64>,
}

#[derive(Debug, Default)]
pub struct HeldPosition {
    known: Known,
    compared: Known,
    altitude_age: u8,
    /// Zero unless the receiver holds a position and one is stored. A trace sets it directly.
    pub error: Span,
}

impl HeldPosition {
    pub fn store(&mut self, stored: Option<Position>) {
        self.known.stored = stored;
    }

    pub fn sentence(&mut self, sentence: &Sentence) {
        let known = &mut self.known;
        let (ground, altitude_m) = match sentence {
            // A restart can switch off the sentences that would bring a new altitude.
            Sentence::Tps1(tps1) if tps1.is_starting() => return known.altitude_m = None,
            Sentence::Tps3(tps3) => {
                let holds = tps3.position_mode == PositionMode::Hold;
                let hold_ended = std::mem::replace(&mut known.holds, holds) && !holds;
                (known.altitude_m)
                    .take_if(|_| hold_ended || self.altitude_age == ALTITUDE_LASTS_BURSTS);
                self.altitude_age = self.altitude_age.saturating_add(1);
                return;
            }
            Sentence::Rmc(rmc) => (rmc.latitude.zip(rmc.longitude), None),
            Sentence::Gll(gll) => (gll.latitude.zip(gll.longitude), None),
            Sentence::Gns(gns) => (gns.latitude.zip(gns.longitude), gns.altitude_m),
            Sentence::Gga(gga) => (gga.latitude.zip(gga.longitude), gga.altitude_m),
            _ => return,
        };
        if ground.is_some() && sentence.has_fix() == Some(true) {
            known.ground = ground;
            if altitude_m.is_some() {
                (known.altitude_m, self.altitude_age) = (altitude_m, 0);
            }
        }
    }

    /// Works out `error` anew if anything has changed.
    pub fn compare(&mut self) {
        let before = std::mem::replace(&mut self.compared, self.known);
        if before != self.known && before.stored.or(self.known.stored).is_some() {
            let metres = self.known.metres_apart().unwrap_or(0.0);
            self.error = Span::from_nanos((metres / LIGHT_METRES_PER_NANOSECOND) as i64);
        }
    }
}

impl Known {
    fn metres_apart(self) -> Option<f64> {
        let (stored, (latitude, longitude)) =
            self.stored.zip(self.ground).filter(|_| self.holds)?;
        let held = Position {
            latitude,
            longitude,
            altitude_m: self.altitude_m.unwrap_or(stored.altitude_m),
        };
        Some(held.metres_from(stored))
    }
}
