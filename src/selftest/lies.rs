//! The ways in which the simulated receiver tells a false time.

use super::faults::Faults;
use super::scenario::pick;
use super::world::World;
use super::{MICRO, MILLI, SECOND};
use crate::sim::Event;
use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lie {
    /// Its labels are this many seconds ahead.
    Jump(i32),
    /// Its leap count is this much higher, and its labels follow.
    Count(i8),
    /// Pulse and burst come this much later, and again by as much after each interval.
    Slip { by: i64, every: i64 },
    /// They come later by so many nanoseconds each second, and faster by so many each second.
    Drag { speed: i64, gain: i64 },
}

impl Lie {
    pub fn draw(random: &mut Rng) -> Self {
        let sign = pick(random, &[1, -1]);
        match random.u8(..8) {
            0..=2 => Self::Jump(draw_jump(random)),
            3 => Self::Count(pick(random, &[1, 1, 2, 3, 15]) * sign as i8),
            4..=5 => {
                let any = random.i64(2 * MILLI..SECOND);
                let sizes = [
                    14 * MICRO,
                    700 * MICRO,
                    5 * MILLI,
                    30 * MILLI,
                    400 * MILLI,
                    SECOND / 2,
                    any,
                    any,
                ];
                Self::Slip {
                    by: sign * pick(random, &sizes),
                    every: pick(random, &[i64::MAX, i64::MAX, 8]),
                }
            }
            6 => Self::Drag {
                speed: sign * pick(random, &[5, 30, 60, 100, 300, 1000, 1400, 5000]) * MICRO,
                gain: 0,
            },
            _ => Self::Drag {
                speed: 0,
                gain: sign * pick(random, &[200, 2000, 20_000]),
            },
        }
    }

    pub fn tell(self, age: i64, faults: &mut Faults, world: &mut World) {
        match self {
            Self::Jump(by) if age == 0 => world.happen(Event::Shift(by)),
            Self::Count(by) if age == 0 => world.happen(Event::ShiftCount(by)),
            Self::Slip { by, every } if age % every == 0 => faults.slip += by,
            Self::Drag { speed, gain } => {
                faults.drag = (speed + gain * age).clamp(-10 * MILLI, 10 * MILLI)
            }
            _ => {}
        }
    }

    /// The receiver is right again at once.
    pub fn end(self, faults: &mut Faults, world: &mut World) {
        match self {
            Self::Jump(_) => world.happen(Event::Shift(0)),
            Self::Count(_) => world.happen(Event::ShiftCount(0)),
            Self::Slip { .. } | Self::Drag { .. } => faults.slip -= world.late_by(),
        }
    }
}

pub fn draw_jump(random: &mut Rng) -> i32 {
    let sizes = [
        1,
        -1,
        1,
        -1,
        2,
        -2,
        18,
        -18,
        60,
        3600,
        -86_400,
        31_536_000,
        619_315_200 - 7,
    ];
    pick(random, &sizes)
}
