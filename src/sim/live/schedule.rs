//! Turns each of the model's seconds into timed edges and pieces of bytes, with wiring faults.

use crate::sim::tracking::count_down;
use crate::sim::units::{NANOS_PER_MILLI, NANOS_PER_SECOND};
use crate::sim::{Step, Truth};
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
        let dropped = count_down(&mut self.faults.pulses_to_drop);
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
        let damaged = count_down(&mut self.faults.bursts_to_damage);
        if damaged {
            damage(&mut burst[..step.replies_at]);
        }
        let dropped = count_down(&mut self.faults.bursts_to_drop);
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
        let mut actions = self.actions.values();
        self.faults.unplug |= actions.any(|action| *action == Action::Unplug);
        self.actions.clear();
        self.line_free_at = None;
    }
}

/// Flips a bit in the last field of every sentence.
fn damage(burst: &mut [u8]) {
    for index in 1..burst.len() {
        if burst[index] == b'*' {
            burst[index - 1] ^= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::{Options, Receiver};

    /// Everything planned for some seconds, the first of which begins at instant 0.
    fn planned(mut schedule: Schedule, baud: u32, seconds: i64) -> Vec<(i64, Action)> {
        let options = Options {
            baud,
            ..Options::default()
        };
        let (mut receiver, mut burst) = (Receiver::new(1_811_808_000, options), Vec::new());
        for second in 0..seconds {
            let step = Step {
                burst_delay_ns: 50_000_000,
                ..receiver.step(&mut burst)
            };
            schedule.plan(second * NANOS_PER_SECOND, step, &mut burst);
        }
        std::iter::from_fn(|| schedule.take_due(i64::MAX)).collect()
    }

    fn pieces(actions: &[(i64, Action)]) -> Vec<(i64, &[u8])> {
        let pieces = actions.iter().filter_map(|(at, action)| match action {
            Action::Bytes { piece, .. } => Some((*at, &piece[..])),
            _ => None,
        });
        pieces.collect()
    }

    fn text(actions: &[(i64, Action)]) -> String {
        let pieces = pieces(actions).into_iter();
        pieces
            .map(|(_, piece)| str::from_utf8(piece).unwrap())
            .collect()
    }

    #[test]
    fn a_piece_arrives_when_its_last_stop_bit_has() {
        let actions = planned(Schedule::default(), 38400, 1);
        let pieces = pieces(&actions);
        assert_eq!(pieces[0], (54_166_666, &b"$GNRMC,000001.00"[..]));
        // 48 pieces are 7680 bits, a fifth of a second.
        assert_eq!(pieces[47].0, 250_000_000);
    }

    #[test]
    fn an_overrun_line_keeps_its_speed_and_a_bounded_backlog() {
        let actions = planned(Schedule::default(), 4800, 100);
        let pieces = pieces(&actions);
        for pair in pieces.windows(2) {
            assert!(pair[1].0 - pair[0].0 >= pair[1].1.len() as i64 * 2_083_333);
        }
        assert!(pieces.last().unwrap().0 < 103 * NANOS_PER_SECOND);
        let healthy =
            |action: &Action| matches!(action, Action::Second { truth, .. } if truth.healthy);
        assert!(!actions.iter().any(|(_, action)| healthy(action)));
    }

    #[test]
    fn unplugging_cuts_the_first_sentence() {
        let mut schedule = Schedule::default();
        schedule.faults.unplug = true;
        let actions = planned(schedule, 38400, 1);
        let cut = actions
            .iter()
            .position(|(_, action)| *action == Action::Unplug);
        let sent = text(&actions[..cut.unwrap()]);
        assert!(sent.starts_with("$GNRMC,") && !sent.contains('*'), "{sent}");
    }

    #[test]
    fn a_dropped_burst_is_absent_and_a_damaged_one_has_no_good_sentence() {
        let clean = text(&planned(Schedule::default(), 38400, 3));
        let mut schedule = Schedule::default();
        (
            schedule.faults.bursts_to_drop,
            schedule.faults.bursts_to_damage,
        ) = (1, 2);
        let faulty = text(&planned(schedule, 38400, 3));
        let intact: Vec<_> = faulty.lines().map(|line| clean.contains(line)).collect();
        let sentences = clean.lines().count() / 3;
        assert_eq!(
            intact,
            [vec![false; sentences], vec![true; sentences]].concat()
        );
    }

    #[test]
    fn inversion_drops_and_strays_shape_the_edges() {
        let mut schedule = Schedule::new(true);
        schedule.faults.pulses_to_drop = 1;
        schedule.faults.strays_after_ns.push(400_000_000);
        let edges = planned(schedule, 38400, 2)
            .into_iter()
            .filter_map(|(at, action)| {
                let asserted = match action {
                    Action::Second { edge, .. } => edge?,
                    Action::Edge { asserted } => asserted,
                    _ => return None,
                };
                Some((at / NANOS_PER_MILLI, asserted))
            });
        let expected = [(400, false), (401, true), (1000, false), (1200, true)];
        assert_eq!(edges.collect::<Vec<_>>(), expected);
    }
}
