//! What a seed fixes for a whole run: the date, the wiring, the host and the settings.

use super::servers::{Behaviour, Server};
use super::time_daemon::Steering;
use super::world::World;
use super::{DAY, MICRO, MILLI, SECOND};
use crate::engine::{Labels, Rules};
use crate::esip::{self, Alignment};
use crate::selftest::setup::Setup;
use crate::sim::{self, Leap, LeapSign, LeapStyle, Model};
use crate::time::{DateWindow, LeapTable, Span};
use chrono::NaiveDate;
use fastrand::Rng;

const NTP_EPOCH: i64 = -2_208_988_800;

#[derive(Debug)]
pub struct Scenario {
    pub setup: Setup,
    /// The POSIX second at which the date matters; faults crowd around it.
    pub critical_second: i64,
    pub leap: Option<Leap>,
    /// The leap is never announced, and passes in an outage that begins at the critical second.
    pub leap_is_unheard: bool,
    pub glonass_alone: bool,
    pub width_ms: i64,
    pub always_pulses: bool,
    /// A command that the receiver was given earlier.
    left_with: Option<&'static str>,
}

pub fn midnight(year: i32, month: u32, day: u32) -> i64 {
    let date = NaiveDate::from_ymd_opt(year, month, day).expect("a date on the calendar");
    date.and_time(chrono::NaiveTime::MIN).and_utc().timestamp()
}

/// A leap table that knows of the leap at the end of 2016, and of `leap`.
pub fn leap_table(leap: Option<Leap>, expires: i64) -> LeapTable {
    let mut text = format!(
        "#@ {}\n{} 36\n{} 37\n",
        expires - NTP_EPOCH,
        midnight(2015, 7, 1) - NTP_EPOCH,
        midnight(2017, 1, 1) - NTP_EPOCH
    );
    text.extend(leap.map(|leap| {
        format!(
            "{} {}\n",
            leap.midnight - NTP_EPOCH,
            37 + leap.sign.seconds()
        )
    }));
    LeapTable::parse(&text).expect("a well-formed table")
}

/// Draws are `u64`, never `usize`, so that a seed gives the same run on a 32-bit host.
pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.u64(..choices.len() as u64) as usize]
}

pub fn one_in(random: &mut Rng, odds: u32) -> bool {
    random.u32(..odds) == 0
}

impl Scenario {
    pub fn draw(random: &mut Rng, seconds: u64) -> Self {
        let (mut critical_second, leap) = draw_date(random);
        let leap_is_unheard =
            leap.is_some_and(|leap| leap.midnight == critical_second) && one_in(random, 8);
        critical_second -= 3 * DAY * i64::from(leap_is_unheard);
        let start = critical_second - random.i64(10..=seconds.clamp(10, 3600) as i64);
        let servers = draw_servers(random, leap);
        let rules = draw_rules(random, start, &servers);
        let glonass_alone = rules.fast_start && one_in(random, 3);
        let crystal_wander_ppm = pick(random, &[0, 0, 1, 5, 20]);
        let worst_ppm = pick(random, &[50, 500]) - crystal_wander_ppm;
        let others = Steering::OtherServers {
            bias: random.i64(-MILLI..MILLI),
        };
        let gps_aligned = rules.declared_alignment.is_some();
        let left_with = [
            "PERDAPI,TIMEZONE,1,3,30",
            "PERDAPI,TIMEZONE,0,13,45",
            "PERDAPI,TIMEALIGN,3",
        ]
        .get(random.u64(..10) as usize);
        let over_usb = one_in(random, 8);
        let mut setup = Setup {
            start,
            receiver: sim::Options {
                cold: one_in(random, 3),
                seconds_to_fix: random.u32(1..40),
                seconds_to_confirm: pick(random, &[1, 5, 20, 60]),
                labels: if rules.labels == Labels::Next {
                    sim::Labels::Next
                } else {
                    sim::Labels::Previous
                },
                trimmed: !one_in(random, 20),
                seed: random.u64(..),
                ..sim::Options::default()
            },
            rules,
            holds_position: one_in(random, 3),
            host_offset: pick(
                random,
                &[250 * MICRO, -3 * SECOND - 123_456_789, start * SECOND],
            ),
            steering: pick(
                random,
                &[
                    Steering::Nobody,
                    Steering::OurSamples,
                    Steering::OurSamples,
                    others,
                    others,
                ],
            ),
            crystal_ppm: random.i64(-worst_ppm..=worst_ppm),
            crystal_wander_ppm,
            servers,
            read_size: pick(random, &[16, 16, 16, 62, 1024, 4096]),
            extra_bytes: if one_in(random, 10) {
                pick(random, &[650, 1200, 2000])
            } else {
                0
            },
            both_edges: one_in(random, 3),
            stamp_jitter: if over_usb { MILLI } else { 20 * MICRO },
            latency: pick(random, &[100 * MICRO, 100 * MICRO, 2 * MILLI]),
        };
        draw_model(&mut setup, glonass_alone);
        Self {
            setup,
            critical_second,
            leap,
            leap_is_unheard,
            glonass_alone,
            width_ms: pick(random, &[200, 200, 200, 200, 100, 20, 500]),
            always_pulses: one_in(random, 2),
            left_with: if gps_aligned {
                Some("PERDAPI,TIMEALIGN,1")
            } else {
                left_with.copied()
            },
        }
    }

    pub fn build(&self) -> World {
        let mut world = World::new(self.setup.clone());
        let pulse = self.pulse_command(false);
        for body in self.left_with.into_iter().chain([pulse.as_str()]) {
            world.happen(sim::Event::Command(body.into()));
        }
        self.leap
            .into_iter()
            .for_each(|leap| world.happen(sim::Event::Leap(leap)));
        world.happen(sim::Event::Announce(!self.leap_is_unheard));
        if self.glonass_alone {
            for body in ["PERDCFG,NMEAOUT,GNS,1", "PERDAPI,GNSS,AUTO,0,2,0,0,0"] {
                world.happen(sim::Event::Command(body.into()));
            }
        }
        if self.setup.holds_position {
            world.happen(sim::Event::Command(self.hold_command(0.0, 0.0)));
            if self.setup.receiver.seed.is_multiple_of(2) {
                world.happen(sim::Event::Command("PERDCFG,NMEAOUT,GNS,1".into()));
            }
        }
        if self.setup.rules.fast_start {
            world.give_leap_table(leap_table(self.leap, self.setup.start + 4000 * DAY));
        }
        world
    }

    /// Makes the receiver hold a position that is so many metres from the antenna.
    pub fn hold_command(&self, north_m: f64, up_m: f64) -> String {
        let at = self.setup.receiver.antenna.moved_north(north_m);
        let (north, east, up) = (at.latitude, at.longitude, at.altitude + up_m);
        format!("PERDAPI,SURVEY,3,0,0,{north:.4},{east:.4},{up:.1}")
    }

    pub fn pulse_command(&self, every_two_seconds: bool) -> String {
        if self.setup.receiver.model.has_oscillator() {
            let mode = if self.always_pulses { 1 } else { 2 };
            return format!("PERDAPI,PPS,VCLK,{mode},0,{},0,0", self.width_ms);
        }
        let mode = if self.always_pulses { 1 } else { 4 };
        format!(
            "PERDAPI,PPS,LEGACY,{mode},{},{},0,0,1000",
            u8::from(every_two_seconds),
            self.width_ms
        )
    }
}

/// Every second run has a GT-87. The model is mostly left for the engine to recognise.
fn draw_model(setup: &mut Setup, lacks_galileo: bool) {
    let random = &mut Rng::with_seed(!setup.receiver.seed);
    let siblings = [
        (Model::Gt88, "gt-88"),
        (Model::Gt88, "gt-88"),
        (Model::Tb1, "tb-1"),
        (Model::Gf880x, "gf-880x"),
        (Model::Gf870x, "gf"),
    ];
    let sibling = pick(random, &siblings);
    let (model, key) = pick(random, &[(Model::Gt87, "gt-87"), sibling]);
    setup.receiver.model = model;
    // Nothing but Galileo tells a GF-880x from a GF-870x.
    if one_in(random, 5) || (lacks_galileo && model == Model::Gf880x) {
        setup.rules.model = esip::Model::try_from(key.to_owned()).ok();
    }
}

/// A moment that drivers get wrong, and the leap that is announced at the time.
fn draw_date(random: &mut Rng) -> (i64, Option<Leap>) {
    let late = LeapStyle::Late(pick(random, &[1, 2, 30, 1200]));
    let leap = Leap {
        midnight: midnight(random.i32(2028..2045), pick(random, &[1, 7]), 1),
        sign: pick(
            random,
            &[LeapSign::Insert, LeapSign::Insert, LeapSign::Delete],
        ),
        style: pick(
            random,
            &[
                LeapStyle::Sixty,
                LeapStyle::SixtyEarly,
                LeapStyle::Repeat59,
                LeapStyle::Repeat00,
                late,
            ],
        ),
    };
    match random.u8(..12) {
        0..=3 => (leap.midnight, Some(leap)),
        4 => (leap.midnight - DAY, Some(leap)),
        5 => (leap.midnight - DAY / 2, Some(leap)),
        // The end of March or September, with June's or December's leap announced.
        6 => (leap.midnight - pick(random, &[91, 92]) * DAY, Some(leap)),
        7 => (midnight(2032, 8, 15), None),
        8 => (midnight(2038, 11, 21), None),
        9 => (1 << 31, None),
        // An end of June without a leap, which must excuse no change of the count.
        10 => (midnight(random.i32(2028..2045), 7, 1), None),
        _ => (random.i64(midnight(2027, 1, 1)..midnight(2046, 1, 1)), None),
    }
}

fn draw_servers(random: &mut Rng, leap: Option<Leap>) -> Vec<Server> {
    let server = |random: &mut Rng| {
        let wrong = Behaviour::Wrong(pick(random, &[SECOND, -SECOND, 80 * MILLI, 3600 * SECOND]));
        let smearing = leap.map_or(Behaviour::Right, Behaviour::Smearing);
        let right = Behaviour::Right;
        Server {
            behaviour: pick(
                random,
                &[
                    right,
                    right,
                    right,
                    right,
                    smearing,
                    smearing,
                    Behaviour::Silent,
                    wrong,
                ],
            ),
            bound: pick(random, &[200 * MICRO, 5 * MILLI, 40 * MILLI]),
        }
    };
    let named = pick(random, &[0, 0, 0, 0, 1, 1, 2, 3, 3]);
    (0..named).map(|_| server(random)).collect()
}

fn draw_rules(random: &mut Rng, start: i64, servers: &[Server]) -> Rules {
    let usual = Rules::default();
    let (fast_start, gps_aligned) = pick(
        random,
        &[
            (true, false),
            (false, true),
            (false, false),
            (false, false),
            (false, false),
            (false, false),
        ],
    );
    Rules {
        has_pulses: !one_in(random, 6),
        labels: if one_in(random, 20) {
            Labels::Previous
        } else {
            Labels::Next
        },
        pulse_offset: Span::from_nanos(pick(random, &[0, 0, 117_000, -42])),
        holdover: Span::from_secs(pick(random, &[0, 0, 0, 30])),
        sawtooth: one_in(random, 6),
        accept_jump_after: one_in(random, 10).then(|| Span::from_secs(pick(random, &[20, 60]))),
        witnesses: servers.len() as u8,
        require_witness: !servers.is_empty() && one_in(random, 5),
        labels_declared: random.bool(),
        fast_start,
        declared_alignment: gps_aligned.then_some(Alignment::Gps),
        dates: DateWindow {
            last_served: Some(start - random.i64(0..300 * DAY)),
            ..usual.dates
        },
        ..usual
    }
}
