//! Turns each of the model's seconds into timed edges and pieces of bytes, with wiring faults.

use crate::sim::{NANOS_PER_MILLI, NANOS_PER_SECOND, Step, Truth};
use std::collections::BTreeMap;

/// What a UART's FIFO holds.
const PIECE_BYTES: usize = 16;
const BITS_PER_BYTE: i64 = 10;
const STRAY_WIDTH_NS: i64 = NANOS_PER_MILLI;
/// An overrun receiver leaves out a burst that would start later than this.
const LONGEST_BACKLOG_NS: i64 = NANOS_PER_SECOND;

#[derive(Debug, PartialEq, Eq)]
pub enum Action {
    /// A second begins. `edge` is the level that its pulse goes to, if it has one.
    Second {
        truth: Truth,
        edge: Option<bool>,
    },
    Edge {
        asserted: bool,
    },
    Bytes {
        piece: Vec<u8>,
        baud: u32,
    },
    Unplug,
}

/// Wiring faults that wait for a pulse or a burst.
#[derive(Default)]
pub struct Faults {
    pub pulses_to_drop: u32,
    pub bursts_to_drop: u32,
    pub bursts_to_damage: u32,
    pub strays_after_ns: Vec<i64>,
    pub unplug: bool,
}

#[derive(Default)]
pub struct Schedule {
    pub faults: Faults,
    inverted: bool,
    /// Keyed by instant, then by order of arrival.
    actions: BTreeMap<(i64, u64), Action>,
    added: u64,
    line_free_at: Option<i64>,
}

impl Schedule {
    pub fn new(inverted: bool) -> Self {
        Self {
            inverted,
            ..Self::default()
        }
    }

    /// Plans the second that truly begins at the instant `top`.
    pub fn plan(&mut self, top: i64, step: Step, burst: &mut [u8]) {
        let burst_intact = self.plan_burst(top, step, burst);
        let dropped = take_one(&mut self.faults.pulses_to_drop);
        let pulse = step.pulse.filter(|_| !dropped);
        let truth = Truth {
            healthy: step.truth.healthy && burst_intact && !dropped,
            ..step.truth
        };
        let leading_at = top + step.pulse.map_or(0, |pulse| pulse.error_ns);
        let leading = step.pulse.is_some_and(|pulse| pulse.falling) == self.inverted;
        let edge = pulse.map(|_| leading);
        self.add(leading_at, Action::Second { truth, edge });
        if let Some(pulse) = pulse {
            self.add_edge(leading_at + pulse.width_ns, !leading);
        }
        for after_ns in std::mem::take(&mut self.faults.strays_after_ns) {
            self.add_edge(top + after_ns, leading);
            self.add_edge(top + after_ns + STRAY_WIDTH_NS, !leading);
        }
    }

    /// Returns whether the burst goes out whole, undamaged and within its second.
    fn plan_burst(&mut self, top: i64, step: Step, burst: &mut [u8]) -> bool {
        let wanted_start = top + step.burst_delay_ns;
        let start = wanted_start.max(self.line_free_at.unwrap_or(wanted_start));
        let after = |bytes: usize| {
            start + bytes as i64 * BITS_PER_BYTE * NANOS_PER_SECOND / i64::from(step.baud)
        };
        let damaged = take_one(&mut self.faults.bursts_to_damage);
        if damaged {
            damage(&mut burst[..step.replies_at]);
        }
        let dropped = take_one(&mut self.faults.bursts_to_drop);
        let sent = if dropped {
            &[]
        } else if start - wanted_start > LONGEST_BACKLOG_NS {
            &burst[step.replies_at..]
        } else {
            &*burst
        };
        let mut count = 0;
        for piece in sent.chunks(PIECE_BYTES) {
            count += piece.len();
            let (piece, baud) = (piece.to_vec(), step.baud);
            self.add(after(count), Action::Bytes { piece, baud });
        }
        self.line_free_at = Some(after(count));
        let unplugged = std::mem::take(&mut self.faults.unplug);
        if unplugged {
            // Late enough for the client to have read the start of the first sentence.
            self.add(after(4 * PIECE_BYTES) - 1, Action::Unplug);
        }
        let timely = start == wanted_start && after(count) < top + NANOS_PER_SECOND;
        timely && !(damaged || dropped || unplugged)
    }

    fn add_edge(&mut self, instant: i64, asserted: bool) {
        self.add(instant, Action::Edge { asserted });
    }

    fn add(&mut self, instant: i64, action: Action) {
        self.added += 1;
        self.actions.insert((instant, self.added), action);
    }

    pub fn next_instant(&self) -> Option<i64> {
        self.actions.keys().next().map(|&(instant, _)| instant)
    }

    pub fn take_due(&mut self, now: i64) -> Option<(i64, Action)> {
        let first = self.actions.first_entry()?;
        let (instant, _) = *first.key();
        (instant <= now).then(|| (instant, first.remove()))
    }

    /// Forgets what was planned on a clock that has since jumped. A planned unplugging is put off.
    pub fn clear(&mut self) {
        self.faults.unplug |= self
            .actions
            .values()
            .any(|action| *action == Action::Unplug);
        self.actions.clear();
        self.line_free_at = None;
    }
}

fn take_one(left: &mut u32) -> bool {
    let any = *left > 0;
    *left -= u32::from(any);
    any
}

/// Flips a bit in the last field of every sentence.
fn damage(burst: &mut [u8]) {
    for index in 1..burst.len() {
        if burst[index] == b'*' {
            burst[index - 1] ^= 1;
        }
    }
}
