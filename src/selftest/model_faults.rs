//! Draws the faults that only the GT-87's siblings have. They overlap with all the others.

use super::faults::{Damage, Faults};
use super::scenario::{one_in, pick};
use super::world::World;
use crate::sim::OscillatorEvent::{self, Alarms, ExternalPulse, HoldoverSeconds, Mode, PulseError};
use crate::sim::{Antenna, Event, Model, Options, OscillatorMode};
use fastrand::Rng;

/// On average one starts this often, in seconds.
const INTERVAL: u32 = 90;

/// What begins and ends a fault. One with neither damages TPS4.
type Fault = Option<[Event; 2]>;

pub struct ModelFaults {
    model: Model,
    /// Its own, so that a seed's other faults are the same on each model.
    random: Rng,
    /// Each with the seconds that it has left.
    running: Vec<(Fault, u32)>,
}

impl ModelFaults {
    pub fn new(receiver: &Options) -> Self {
        Self {
            model: receiver.model,
            random: Rng::with_seed(receiver.seed.rotate_left(32)),
            running: Vec::new(),
        }
    }

    /// Returns how many have started.
    pub fn next_second(&mut self, faults: &mut Faults, world: &mut World) -> u64 {
        for (fault, _) in self.running.extract_if(.., |(_, left)| *left == 0) {
            fault.into_iter().for_each(|[_, end]| world.happen(end));
        }
        let is_due = self.model != Model::Gt87 && one_in(&mut self.random, INTERVAL);
        let starting = pick(&mut self.random, &[1, 1, 2]) * u64::from(is_due);
        for _ in 0..starting {
            let fault = self.draw();
            fault
                .iter()
                .for_each(|[begin, _]| world.happen(begin.clone()));
            let longest = pick(&mut self.random, &[2, 6, 6, 60]);
            self.running.push((fault, self.random.u32(1..=longest)));
        }
        for (fault, left) in &mut self.running {
            *left -= 1;
            if fault.is_none() {
                faults.damage = Some(Damage::Sentence("TPS4"));
            }
        }
        starting
    }

    fn draw(&mut self) -> Fault {
        let random = &mut self.random;
        let antenna = pick(random, &[Antenna::Open, Antenna::Short]);
        let mut choices = vec![None, Some([antenna, Antenna::Ok].map(Event::Antenna))];
        if self.model.is_88_generation() {
            choices.push(Some([true, false].map(Event::Spoofing)));
        }
        if self.model.has_oscillator() {
            let rate = |rate| Event::Command(format!("PERDAPI,CROUT,Z,{rate}"));
            choices.push(Some([pick(random, &[0, 0, 2]), 1].map(rate)));
            choices.extend(oscillator_faults(random).map(|it| Some(it.map(Event::Oscillator))));
        }
        choices.swap_remove(random.u64(..choices.len() as u64) as usize)
    }
}

fn oscillator_faults(random: &mut Rng) -> [[OscillatorEvent; 2]; 9] {
    use OscillatorMode::*;
    let mode = |mode| [Mode(Some(mode)), Mode(None)];
    let error_ns = pick(random, &[40, 1000, 1001, 52_000]) * pick(random, &[1, -1]);
    [
        mode(WarmUp),
        mode(PullIn),
        mode(CoarseLock),
        mode(Holdover),
        mode(OutOfHoldover),
        [PulseError(Some(error_ns)), PulseError(None)],
        [Alarms(pick(random, &[0x04, 0x08])), Alarms(0)],
        [ExternalPulse(true), ExternalPulse(false)],
        [HoldoverSeconds(random.u32(0..5)), HoldoverSeconds(86_400)],
    ]
}
