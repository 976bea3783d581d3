//! Draws overlapping faults, second by second.
//!
//! The few that it leaves out are marked in the table of blind spots in `docs/correctness.md`.

use super::faults::{Damage, Faults, Gap, Stall};
use super::lies::{self, Lie};
use super::model_faults::ModelFaults;
use super::scenario::{Scenario, one_in, pick};
use super::world::World;
use super::{DAY, MICRO, MILLI, SECOND};
use crate::sim::{Event, Restart};
use fastrand::Rng;

/// On average a fault starts this often, in seconds; much more often around the critical second.
const INTERVAL: u32 = 30;
const CRITICAL_INTERVAL: u32 = 8;
const CRITICAL_SPAN: i64 = 20;
/// The operator restarts a daemon that has refused an honest receiver for this many seconds.
const OPERATOR_PATIENCE: u64 = 30;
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
    Lie(Lie),
    Gap(Gap),
    CrystalChange(i64),
    NetworkDown,
    Restart,
    AntennaLoss { denial: i64 },
    TraimAlarm,
    Inaccurate,
    HeldPosition { north_m: f64, up_m: f64 },
    Flicker,
    Stall { serial: bool, pulse: bool },
    Step,
    Slew,
}

struct Running {
    kind: Kind,
    age: i64,
    length: i64,
}

pub struct Schedule<'a> {
    scenario: &'a Scenario,
    random: Rng,
    running: Vec<Running>,
    of_model: ModelFaults,
    second: i64,
    leap_is_hidden: bool,
    /// When a sentence last vanished whole.
    vanished: i64,
    denies_until: i64,
    pub started: u64,
}

impl<'a> Schedule<'a> {
    pub fn new(scenario: &'a Scenario, random: Rng) -> Self {
        Self {
            scenario,
            random,
            running: Vec::new(),
            of_model: ModelFaults::new(&scenario.setup.receiver),
            second: 0,
            leap_is_hidden: scenario.leap_is_unheard,
            vanished: -100,
            denies_until: 0,
            started: 0,
        }
    }

    pub fn next_second(&mut self, world: &mut World) -> Faults {
        if world.oracle.refused_for() >= OPERATOR_PATIENCE {
            world.restart_daemon();
        }
        let now = world
            .oracle
            .latest()
            .map_or(self.scenario.setup.start, |now| now.truth.unix);
        if self.leap_is_hidden
            && now >= self.scenario.critical_second
            && !self.has(Kind::Gap(Gap::Outage(0)))
        {
            self.leap_is_hidden = false;
            let outage = Gap::Outage(self.random.i64(3 * DAY + 1300..10 * DAY));
            self.start(Kind::Gap(outage), world);
        }
        let is_critical = (now - self.scenario.critical_second).abs() < CRITICAL_SPAN;
        if one_in(
            &mut self.random,
            if is_critical {
                CRITICAL_INTERVAL
            } else {
                INTERVAL
            },
        ) {
            // Troubles often come together.
            for _ in 0..pick(&mut self.random, &[1, 1, 1, 2, 3]) {
                let kind = self.draw_kind();
                if self.is_fair(kind, now) {
                    self.start(kind, world);
                }
            }
        }
        if self.scenario.setup.rules.fast_start
            && self.second % 4 == 0
            && world.engine.alignment().is_none()
        {
            world.command("PERDAPI,TIMEALIGN,2");
        }

        let mut faults = Faults::default();
        self.started += self.of_model.next_second(&mut faults, world);
        let mut running = std::mem::take(&mut self.running);
        running.retain_mut(|fault| {
            let goes_on =
                fault.age < fault.length && (fault.kind != Kind::Flicker || self.may_flicker(now));
            if goes_on {
                self.apply(fault, &mut faults, world)
            } else {
                self.end(fault.kind, &mut faults, world)
            }
            fault.age += 1;
            goes_on
        });
        self.running = running;
        faults.in_denial = self.second < self.denies_until;
        // Where the true edge is not captured, its echo would be all that there is to see.
        faults.echo = faults
            .echo
            .filter(|_| self.scenario.setup.both_edges || !faults.inverted);
        // Without a pulse, a second is judged by a timer, which would fire in the unlived time.
        if !self.scenario.setup.rules.has_pulses && faults.is_a_break() {
            world.live(&Faults {
                port_unplugged: true,
                gap: None,
                slip: 0,
                drag: 0,
                ..faults
            });
        }
        self.second += 1;
        faults
    }

    fn has(&self, kind: Kind) -> bool {
        self.running
            .iter()
            .any(|fault| std::mem::discriminant(&fault.kind) == std::mem::discriminant(&kind))
    }

    fn start(&mut self, kind: Kind, world: &mut World) {
        if self.has(kind) {
            return;
        }
        let length = match kind {
            Kind::FalseLabel | Kind::Step | Kind::Slew | Kind::Gap(_) => 1,
            Kind::Restart => 6,
            Kind::Stall { .. } | Kind::Overrun(_) => self.random.i64(1..8),
            Kind::Ramp => 40,
            Kind::Lie(_) | Kind::CrystalChange(_) if one_in(&mut self.random, 300) => {
                self.random.i64(300..1500)
            }
            Kind::Lie(_) | Kind::CrystalChange(_) | Kind::NetworkDown if self.random.bool() => {
                self.random.i64(10..60)
            }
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

        // What an excuse could hide behind: a restart during a lie, and a lie after an outage.
        match kind {
            Kind::Lie(_) if length > 20 && one_in(&mut self.random, 8) => {
                self.start(Kind::Restart, world)
            }
            Kind::Gap(Gap::Outage(_)) if self.random.bool() => {
                let lie = Lie::draw(&mut self.random);
                self.start(Kind::Lie(lie), world);
            }
            _ => {}
        }
    }

    fn draw_kind(&mut self) -> Kind {
        let random = &mut self.random;
        if one_in(random, 150) {
            return draw_rare_kind(random);
        }
        let (serial, pulse) = pick(random, &[(true, true), (true, false), (false, true)]);
        let kinds = [
            Kind::LostPulses,
            Kind::Strays,
            Kind::Doubled(
                self.scenario.setup.stamp_jitter * 2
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
            Kind::Overrun(random.u64(3400..5000) as usize),
            Kind::PortUnplugged,
            Kind::FalseLabel,
            Kind::Lie(Lie::draw(random)),
            Kind::Lie(Lie::draw(random)),
            Kind::NetworkDown,
            Kind::Restart,
            Kind::AntennaLoss {
                denial: pick(random, &[0, 0, 20]),
            },
            Kind::TraimAlarm,
            Kind::Inaccurate,
            draw_held_position(random),
            Kind::Flicker,
            Kind::Stall { serial, pulse },
            Kind::Stall { serial, pulse },
            Kind::Step,
            Kind::Slew,
        ];
        pick(random, &kinds)
    }

    /// Satellites disagree about a leap when it is first announced, not on its day.
    fn may_flicker(&self, now: i64) -> bool {
        !self.scenario.leap_is_unheard
            && self
                .scenario
                .leap
                .is_some_and(|leap| leap.midnight - now > 2 * DAY)
    }

    fn is_fair(&self, kind: Kind, now: i64) -> bool {
        match kind {
            Kind::EveryTwoSeconds => !self.scenario.setup.receiver.model.has_oscillator(),
            Kind::Flicker => self.may_flicker(now) && !self.has(Kind::Gap(Gap::Outage(0))),
            // It would end on the day of a leap that the receiver does not announce.
            Kind::Gap(_) => !self.leap_is_hidden && !self.has(Kind::Flicker),
            // Each sets the receiver's estimate of its accuracy.
            Kind::HeldPosition { .. } => {
                self.scenario.setup.holds_position && !self.has(Kind::Inaccurate)
            }
            Kind::Inaccurate => !self.has(Kind::HeldPosition {
                north_m: 0.0,
                up_m: 0.0,
            }),
            _ => true,
        }
    }

    fn begin(&mut self, kind: Kind, world: &mut World) {
        let event = match kind {
            Kind::EveryTwoSeconds => Event::Command(self.scenario.pulse_command(true)),
            Kind::FalseLabel => Event::ShiftOnce(lies::draw_jump(&mut self.random)),
            Kind::AntennaLoss { denial } => Event::AntennaLoss {
                lag_seconds: denial as u32,
            },
            Kind::TraimAlarm => Event::TraimAlarm(true),
            Kind::Inaccurate => Event::Accuracy(Some(self.random.u16(1001..9999))),
            // The receiver sees nothing wrong, so only the position itself gives it away.
            Kind::HeldPosition { north_m, up_m } => {
                world.happen(Event::Accuracy(Some(12)));
                Event::Command(self.scenario.hold_command(north_m, up_m))
            }
            Kind::Restart => {
                let keeps_settings =
                    [Restart::Hot, Restart::Warm, Restart::Cold].map(Event::Restart);
                // Factory settings would undo the scenario's, and make a declared alignment false.
                let may_forget = self.scenario.width_ms == 200
                    && !self.scenario.glonass_alone
                    && self.scenario.setup.rules.declared_alignment.is_none();
                let kind = self.random.u64(..3 + u64::from(may_forget)) as usize;
                keeps_settings
                    .get(kind)
                    .cloned()
                    .unwrap_or(Event::PowerLoss)
            }
            _ => return,
        };
        world.happen(event);
    }

    fn end(&mut self, kind: Kind, faults: &mut Faults, world: &mut World) {
        let event = match kind {
            Kind::EveryTwoSeconds => Event::Command(self.scenario.pulse_command(false)),
            Kind::Lie(lie) => return lie.end(faults, world),
            Kind::AntennaLoss { .. } => Event::AntennaReturn,
            Kind::TraimAlarm => Event::TraimAlarm(false),
            Kind::Inaccurate => Event::Accuracy(None),
            Kind::HeldPosition { .. } => {
                world.happen(Event::Accuracy(None));
                Event::Command(self.scenario.hold_command(0.0, 0.0))
            }
            Kind::Flicker => Event::Announce(true),
            _ => return,
        };
        world.happen(event);
    }

    fn apply(&mut self, fault: &Running, faults: &mut Faults, world: &mut World) {
        let random = &mut self.random;
        let clearance = STRAY_CLEARANCE + 2 * self.scenario.setup.stamp_jitter;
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
            Kind::Inverted => faults.inverted = true,
            Kind::Lie(lie) => lie.tell(fault.age, faults, world),
            Kind::Gap(gap) => faults.gap = Some(gap),
            Kind::CrystalChange(ppm) => faults.crystal_change_ppm = ppm,
            Kind::NetworkDown => faults.network_down = true,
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
            | Kind::HeldPosition { .. }
            | Kind::EveryTwoSeconds
            | Kind::FalseLabel
            | Kind::Restart => {}
        }
    }
}

/// From 20 m to 100 km off, with each order of magnitude as likely as the next.
fn draw_held_position(random: &mut Rng) -> Kind {
    let metres = 20.0 * 10f64.powf(random.f64() * 3.7) * pick(random, &[1.0, -1.0]);
    let (north_m, up_m) = match one_in(random, 3) {
        true => (0.0, metres.clamp(-1000.0, 17_000.0)),
        false => (metres, 0.0),
    };
    Kind::HeldPosition { north_m, up_m }
}

/// A host meets these far less often than a loose wire, and most cost much more.
fn draw_rare_kind(random: &mut Rng) -> Kind {
    // From 3 ms, or from 3 s, to ten days, with each order of magnitude as likely as the next.
    let length = (3e6 * 10f64.powf(random.f64() * 8.5)) as i64;
    let seconds = (3.0 * 10f64.powf(random.f64() * 5.5)) as i64;
    let error = random
        .i64(-length / 20..=length / 20)
        .clamp(-SECOND / 2, SECOND / 2);
    let outage = Kind::Gap(Gap::Outage(seconds));
    let kinds = [
        outage,
        outage,
        Kind::Gap(Gap::Suspend { length, error }),
        Kind::Gap(Gap::Pause(length)),
        Kind::CrystalChange(pick(random, &[20, -20, 100, -200])),
    ];
    pick(random, &kinds)
}
