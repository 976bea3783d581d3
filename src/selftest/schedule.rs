//! Draws overlapping faults, second by second.
//!
//! It leaves out what no driver can see from inside, which `docs/correctness.md` lists.

use super::faults::{Damage, Faults, Stall};
use super::plot::{Plot, one_in, pick};
use super::world::World;
use super::{MICRO, MILLI, SECOND};
use crate::sim::{Event, Restart};
use fastrand::Rng;

/// On average a fault starts this often, in seconds; much more often around the plot's climax.
const INTERVAL: u32 = 30;
const CLIMAX_INTERVAL: u32 = 8;
const CLIMAX_REACH: i64 = 20;
/// A lasting lie is told only while elapsed time can still expose it.
const WITNESS_LIFE: i64 = 1100;
/// Strays keep this far from the pulse: the grid's tolerance, and some for jitter and drift.
const STRAY_CLEARANCE: i64 = 2 * MILLI;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    LostPulses,
    Strays,
    Doubled(i64),
    Inverted,
    PulsesUnplugged,
    EveryTwoSeconds,
    LostBursts,
    Damaged,
    Late(i64),
    Ramp,
    Overrun(usize),
    PortUnplugged,
    FalseLabel,
    Shifted,
    Restart,
    AntennaLoss { denial: i64 },
    TraimAlarm,
    Inaccurate,
    Flicker,
    Stall { serial: bool, pulse: bool },
    Step,
    Slew,
}

impl Kind {
    /// It can pass for a healthy stream, unless the engine remembers a better one.
    fn is_a_lie(self) -> bool {
        matches!(self, Self::Late(_) | Self::Ramp | Self::Shifted)
    }
}

struct Running {
    kind: Kind,
    age: i64,
    length: i64,
}

pub struct Schedule<'a> {
    plot: &'a Plot,
    random: Rng,
    running: Vec<Running>,
    second: i64,
    /// When time was last served, if the receiver has not restarted since.
    witnessed: Option<i64>,
    /// When the latest lie, and the latest change of polarity, were last in force.
    lied: i64,
    inverted: i64,
    /// When a sentence last vanished whole.
    vanished: i64,
    denies_until: i64,
    pub started: u64,
}

impl<'a> Schedule<'a> {
    pub fn new(plot: &'a Plot, random: Rng) -> Self {
        Self {
            plot,
            random,
            running: Vec::new(),
            second: 0,
            witnessed: None,
            lied: -100,
            inverted: -100,
            vanished: -100,
            denies_until: 0,
            started: 0,
        }
    }

    pub fn next_second(&mut self, world: &mut World) -> Faults {
        match world.oracle.latest() {
            Some(latest) if !latest.truth.locked && self.has(Kind::Restart) => {
                self.witnessed = None
            }
            Some(latest) if latest.served() && latest.truth.locked => {
                self.witnessed = Some(self.second)
            }
            _ => {}
        }
        let near_climax = (self.second - self.plot.climax).abs() < CLIMAX_REACH;
        if one_in(
            &mut self.random,
            if near_climax {
                CLIMAX_INTERVAL
            } else {
                INTERVAL
            },
        ) {
            // Troubles often come together.
            for _ in 0..pick(&mut self.random, &[1, 1, 1, 2, 3]) {
                self.start(world);
            }
        }
        if self.plot.setup.rules.fast_start
            && self.second % 4 == 0
            && world.engine.alignment().is_none()
        {
            world.command("PERDAPI,TIMEALIGN,2");
        }

        let mut faults = Faults::default();
        let mut running = std::mem::take(&mut self.running);
        running.retain_mut(|fault| {
            let goes_on =
                fault.age < fault.length && (!fault.kind.is_a_lie() || self.can_expose_a_lie());
            if goes_on {
                self.apply(fault, &mut faults, world)
            } else {
                self.end(fault.kind, world)
            }
            fault.age += 1;
            goes_on
        });
        self.running = running;
        faults.in_denial = self.second < self.denies_until;
        // Where the true edge is not captured, its echo would be all that there is to see.
        faults.echo = faults
            .echo
            .filter(|_| self.plot.setup.both_edges || !faults.inverted);
        self.second += 1;
        faults
    }

    fn has(&self, kind: Kind) -> bool {
        self.running
            .iter()
            .any(|fault| std::mem::discriminant(&fault.kind) == std::mem::discriminant(&kind))
    }

    fn can_expose_a_lie(&self) -> bool {
        self.witnessed
            .is_some_and(|at| self.second - at < WITNESS_LIFE)
    }

    fn start(&mut self, world: &mut World) {
        let kind = self.draw_kind();
        if self.has(kind) || !self.is_fair(kind, world) {
            return;
        }
        let length = match kind {
            Kind::FalseLabel | Kind::Step | Kind::Slew => 1,
            Kind::Restart => 6,
            Kind::Stall { .. } | Kind::Overrun(_) => self.random.i64(1..8),
            Kind::Ramp => 40,
            // Without a pulse, bursts that stay late for many minutes pass for drift.
            Kind::Late(_) if !self.plot.setup.rules.has_pulses => self.random.i64(1..60),
            _ if one_in(&mut self.random, 2000) => self.random.i64(1500..3000),
            _ if one_in(&mut self.random, 10) => self.random.i64(10..90),
            _ => self.random.i64(1..6),
        };
        self.begin(kind, world);
        self.running.push(Running {
            kind,
            age: 0,
            length,
        });
        self.started += 1;
    }

    fn draw_kind(&mut self) -> Kind {
        let random = &mut self.random;
        let (serial, pulse) = pick(random, &[(true, true), (true, false), (false, true)]);
        let kinds = [
            Kind::LostPulses,
            Kind::Strays,
            Kind::Doubled(
                self.plot.setup.stamp_jitter * 2
                    + pick(random, &[STRAY_CLEARANCE, 30 * MILLI, 400 * MILLI]),
            ),
            Kind::Inverted,
            Kind::PulsesUnplugged,
            Kind::EveryTwoSeconds,
            Kind::LostBursts,
            Kind::Damaged,
            Kind::Damaged,
            Kind::Late(
                pick(random, &[SECOND, 2 * SECOND, 450 * MILLI])
                    .min(random.i64(100 * MILLI..4 * SECOND)),
            ),
            Kind::Ramp,
            Kind::Overrun(random.usize(3400..5000)),
            Kind::PortUnplugged,
            Kind::FalseLabel,
            Kind::Shifted,
            Kind::Restart,
            Kind::AntennaLoss {
                denial: pick(random, &[0, 0, 20]),
            },
            Kind::TraimAlarm,
            Kind::Inaccurate,
            Kind::Flicker,
            Kind::Stall { serial, pulse },
            Kind::Stall { serial, pulse },
            Kind::Step,
            Kind::Slew,
        ];
        pick(random, &kinds)
    }

    fn is_fair(&self, kind: Kind, world: &World) -> bool {
        let (setup, recently) = (&self.plot.setup, |at: i64| self.second - at < 12);
        let lying = self.running.iter().any(|fault| fault.kind.is_a_lie());
        match kind {
            // A restart excuses any jump, so it must not fall into a lie.
            Kind::Restart => !recently(self.lied) && !lying,
            // A narrow pulse's end, or a late burst after a wide one's, looks like the real thing.
            Kind::Inverted => {
                (setup.both_edges || self.plot.width_ms > 75) && !recently(self.lied) && !lying
            }
            // Satellites disagree about a leap when it is first announced, not on its day.
            Kind::Flicker => self
                .plot
                .leap
                .zip(world.oracle.latest())
                .is_some_and(|(leap, now)| leap.midnight - now.truth.unix > 2 * 86_400),
            _ if kind.is_a_lie() => {
                self.can_expose_a_lie()
                    && !lying
                    && !recently(self.inverted)
                    && !self.has(Kind::Inverted)
                    && !self.has(Kind::Restart)
            }
            _ => true,
        }
    }

    fn begin(&mut self, kind: Kind, world: &mut World) {
        let shift = pick(
            &mut self.random,
            &[1, -1, 2, -2, 18, -18, 60, 3600, -86_400, 619_315_200 - 7],
        );
        world.happen(match kind {
            Kind::EveryTwoSeconds => Event::Command(self.plot.pulse_command(true)),
            Kind::FalseLabel => Event::ShiftOnce(shift),
            Kind::Shifted => Event::Shift(shift),
            Kind::AntennaLoss { denial } => Event::AntennaLoss {
                lag_seconds: denial as u32,
            },
            Kind::TraimAlarm => Event::TraimAlarm(true),
            Kind::Inaccurate => Event::Accuracy(Some(self.random.u16(1001..9999))),
            Kind::Restart => {
                self.witnessed = None;
                let keeps_settings =
                    [Restart::Hot, Restart::Warm, Restart::Cold].map(Event::Restart);
                // Factory settings would undo the plot's, and make a declared alignment false.
                let may_forget =
                    self.plot.width_ms == 200 && self.plot.setup.rules.declared_alignment.is_none();
                let kind = self.random.usize(..3 + usize::from(may_forget));
                keeps_settings
                    .get(kind)
                    .cloned()
                    .unwrap_or(Event::PowerLoss)
            }
            _ => return,
        });
    }

    fn end(&mut self, kind: Kind, world: &mut World) {
        world.happen(match kind {
            Kind::EveryTwoSeconds => Event::Command(self.plot.pulse_command(false)),
            Kind::Shifted => Event::Shift(0),
            Kind::AntennaLoss { .. } => Event::AntennaReturn,
            Kind::TraimAlarm => Event::TraimAlarm(false),
            Kind::Inaccurate => Event::Accuracy(None),
            Kind::Flicker => Event::Announce(true),
            _ => return,
        });
    }

    fn apply(&mut self, fault: &Running, faults: &mut Faults, world: &mut World) {
        if fault.kind.is_a_lie() {
            self.lied = self.second;
        }
        let random = &mut self.random;
        let clearance = STRAY_CLEARANCE + 2 * self.plot.setup.stamp_jitter;
        let moment = random.i64(0..SECOND);
        match fault.kind {
            Kind::LostPulses => faults.lost_pulse = true,
            Kind::Strays => {
                for stray in &mut faults.strays {
                    *stray = random
                        .bool()
                        .then(|| random.i64(clearance..SECOND - clearance));
                }
            }
            Kind::Doubled(after) => faults.echo = Some(after),
            Kind::Inverted => (faults.inverted, self.inverted) = (true, self.second),
            Kind::PulsesUnplugged => faults.pulses_unplugged = true,
            Kind::LostBursts => faults.lost_burst = true,
            Kind::Damaged => {
                let sentence = pick(random, &["RMC", "ZDA", "TPS1", "TPS2", "TPS3"]);
                faults.damage = Some(pick(
                    random,
                    &[
                        Damage::Byte,
                        Damage::Theft,
                        Damage::Noise,
                        Damage::Sentence(sentence),
                        Damage::Missing(sentence),
                    ],
                ));
                // A sentence that keeps vanishing without a trace passes for one that was slowed.
                if let Some(Damage::Missing(_)) = faults.damage {
                    match self.second - self.vanished {
                        ..20 => faults.damage = Some(Damage::Sentence(sentence)),
                        _ => self.vanished = self.second,
                    }
                }
            }
            Kind::Late(by) => faults.late = by,
            Kind::Ramp => faults.late = (50 + fault.age.min(33) * 30) * MILLI,
            Kind::Overrun(bytes) => faults.padding = bytes,
            Kind::PortUnplugged => faults.port_unplugged = true,
            // The receiver takes two more seconds to find the sky again.
            Kind::AntennaLoss { denial } if fault.age < denial => {
                self.denies_until = self.second + (denial - fault.age).min(3)
            }
            Kind::TraimAlarm | Kind::Inaccurate => faults.unfit = true,
            Kind::Flicker => world.happen(Event::Announce(random.bool())),
            Kind::Stall { serial, pulse } => {
                let from = if fault.age == 0 { moment } else { 0 };
                let until = if fault.age + 1 == fault.length {
                    random.i64(from..=SECOND)
                } else {
                    SECOND
                };
                faults.stall = Some(Stall {
                    from,
                    until,
                    serial,
                    pulse,
                });
            }
            Kind::Step => {
                let size = pick(
                    random,
                    &[
                        300 * MICRO,
                        5 * MILLI,
                        SECOND,
                        4 * 3600 * SECOND,
                        400 * 86_400 * SECOND,
                    ],
                );
                // Just after the edge, a step can fall between the stamp and its fetch.
                faults.step = Some((
                    pick(random, &[moment, 30 * MICRO]),
                    pick(random, &[size, -size]),
                ));
            }
            Kind::Slew => {
                faults.slew = Some((moment, pick(random, &[0, 0, 500, -500, 83_333, -83_333])))
            }
            Kind::AntennaLoss { .. }
            | Kind::EveryTwoSeconds
            | Kind::FalseLabel
            | Kind::Shifted
            | Kind::Restart => {}
        }
    }
}
