//! The receiver, one true second at a time.

use super::state::{Labels, Receiver};
use super::timing::{Report, TimeReport};
use crate::sim::calendar::{LeapSign, Second};
use crate::sim::oscillator::{Mode, Oscillator};
use crate::sim::settings::{Alignment, PpsMode, Sentence};
use crate::sim::survey::Position;
use crate::sim::tracking::Knowledge;
use crate::sim::units::NANOS_PER_MILLI;
use std::ops::RangeInclusive;

const BURST_DELAY_NS: RangeInclusive<i64> = 25 * NANOS_PER_MILLI..=75 * NANOS_PER_MILLI;
const LOCKED_ACCURACY_NS: i64 = 12;
const HEALTHY_ACCURACY_NS: i64 = 1000;
const UNKNOWN_ACCURACY_NS: i64 = 9999;
/// A held position this close to the antenna costs nothing, so that offsets stay exact.
const HARMLESS_METRES: f64 = 100.0;
const ERROR_NS_PER_METRE: f64 = 2.0;

/// What is really so in the second that a step covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Truth {
    /// An inserted second repeats the Unix time of 23:59:59.
    pub unix: i64,
    pub inserted: bool,
    /// GPS time less `unix`.
    pub gps_utc: i64,
    /// The leap that ends this UTC day.
    pub leap_today: Option<LeapSign>,
    /// The receiver's second follows satellites, whatever its sentences say.
    pub locked: bool,
    /// Locked, with a right pulse every second and a timely burst whose label is right and
    /// confirmed, and no alarm: a driver has no cause to withhold.
    pub healthy: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pulse {
    /// How long after the true second the leading edge comes.
    pub error_ns: i64,
    pub width_ns: i64,
    /// The leading edge is a falling one.
    pub falling: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub truth: Truth,
    /// It would be healthy, but its date is whole eras of 1024 weeks off.
    pub only_rolled_over: bool,
    /// The burst says, or on an oscillator model fails to deny, that the next pulse must not be served.
    pub disowned: bool,
    /// The burst says that the oscillator is in holdover.
    pub in_holdover: bool,
    pub pulse: Option<Pulse>,
    /// How far the burst's GPS time, and its confirmed leap count, are ahead of the true ones.
    pub shift: i64,
    pub count_shift: i64,
    /// How far from the antenna the burst shows a held position: in any sentence that has a
    /// position, and in the best of them, which may have the altitude too.
    pub held_off_m: [i64; 2],
    /// How early the burst says that this second's pulse came.
    pub sawtooth_ps: i64,
    /// From the true second to the start of the burst's first byte.
    pub burst_delay_ns: i64,
    /// Where the periodic sentences end in the burst, and the replies to commands begin.
    pub replies_at: usize,
    pub baud: u32,
}

impl Receiver {
    /// Lives through one second, replacing the contents of `burst` with what is sent in it.
    pub fn step(&mut self, burst: &mut Vec<u8>) -> Step {
        burst.clear();
        if !self.faults.slow_commands {
            self.obey_waiting_commands();
        }
        let named = self.gps + i64::from(self.options.labels == Labels::Next);
        self.track(named);
        let position_error_ns = self.position_error_ns();
        let accuracy_ns = self.accuracy_ns(position_error_ns);
        let pulse_on = self.pulse_on(accuracy_ns);
        let (time, label_right) = self.time_report(named);
        let speaking = !self.tracking.booting && !self.faults.silent;
        // A steady clock drift, wrapped at the 3.495 ns of the pulse's resolution.
        let sawtooth_ps =
            ((named * 1321).rem_euclid(3495) - 1747) * i64::from(self.tracking.claims_fix);
        if speaking {
            let report = Report {
                gps: named,
                time,
                pulse_on,
                accuracy_ns,
                sawtooth_ps,
            };
            self.write_burst(burst, &report);
        }

        let pps = self.settings.pps;
        let phase_ns = self.tracking.phase_ns + position_error_ns;
        let usual_delay_ns = self.random.i64(BURST_DELAY_NS);
        let delay_ns = self.faults.burst_delay_ns.unwrap_or(usual_delay_ns);
        let (second, gps_utc) = self.calendar.utc(self.gps);
        let rolled_over = self.tracking.clock_error() != 0;
        let oscillator = self.oscillator.as_ref();
        let is_sound =
            |it: &Oscillator| it.vouches(HEALTHY_ACCURACY_NS) && self.is_due(Sentence::Tps4, named);
        let disowned = self.faults.spoofing || !oscillator.is_none_or(is_sound);
        let in_holdover = oscillator.is_some_and(|it| it.mode() == Mode::Holdover);
        let next_error_ns = oscillator.map(Oscillator::true_error_ns);
        let drift_ns = std::mem::replace(&mut self.oscillator_error_ns, next_error_ns.unwrap_or(0));
        let locked = self.tracking.locked && !in_holdover;
        let healthy = locked
            && !disowned
            && label_right
            && !burst.is_empty()
            && BURST_DELAY_NS.contains(&delay_ns)
            && pulse_on
            && !pps.every_two_seconds
            && position_error_ns == 0
            && accuracy_ns <= HEALTHY_ACCURACY_NS
            && !self.faults.traim_alarm;
        let pulse_due = pulse_on && (!pps.every_two_seconds || self.gps % 2 == 0);
        let step = Step {
            truth: Truth {
                unix: second.unix,
                inserted: second.inserted,
                gps_utc,
                leap_today: self.calendar.leap_ending_day_of(second),
                locked,
                healthy: healthy && !rolled_over,
            },
            only_rolled_over: healthy && rolled_over,
            disowned,
            in_holdover,
            pulse: pulse_due.then_some(Pulse {
                error_ns: phase_ns + drift_ns + self.faults.cable_ns + pps.cable_delay_ns,
                width_ns: pps.width_ms * NANOS_PER_MILLI,
                falling: pps.falling,
            }),
            shift: self.faults.shift + self.faults.shift_once,
            count_shift: self.faults.count_shift
                * i64::from(self.tracking.knowledge == Knowledge::Utc),
            held_off_m: self.held_off_m(named),
            // On an oscillator model the field only looks like one.
            sawtooth_ps: sawtooth_ps * i64::from(next_error_ns.is_none()),
            burst_delay_ns: phase_ns + delay_ns,
            replies_at: burst.len(),
            baud: self.settings.baud,
        };

        self.obey_waiting_commands();
        if speaking {
            burst.append(&mut self.console.replies);
        }
        self.console.replies.clear();
        self.finish_commands();
        self.faults.shift_once = 0;
        self.gps += 1;
        step
    }

    fn track(&mut self, named: i64) {
        self.sky.update(self.gps, &self.settings);
        let held = self.survey.held();
        let needed = if held.is_some() { 1 } else { 4 };
        let has_sky = !self.faults.antenna_lost && self.sky.usable >= needed;
        let label_base = named - self.default_count_applied();
        self.tracking.tick(self.gps, has_sky, label_base);
        if let Some(oscillator) = self.oscillator.as_mut().filter(|_| !self.tracking.booting) {
            oscillator.tick(self.tracking.claims_fix && self.tracking.knowledge == Knowledge::Utc);
        }
        if self.tracking.locked && held.is_none() {
            self.position = self.options.antenna.with_noise(&mut self.random);
            self.survey
                .observe(self.position, self.options.survey_speed);
        }
        self.position = self.survey.held().unwrap_or(self.position);

        let default_leap = &mut self.settings.default_leap;
        // A count that DEFLS has just set must last until its restart.
        let confirmed = self.tracking.knowledge == Knowledge::Utc && self.pending_restart.is_none();
        if confirmed && default_leap.follows_satellites {
            default_leap.count = self.calendar.shown(named).count;
        }
    }

    /// What is taken off GPS time while the leap count is unconfirmed.
    fn default_count_applied(&self) -> i64 {
        match self.settings.alignment {
            Alignment::Gps => 0,
            _ => self.settings.default_leap.count,
        }
    }

    fn position_error_ns(&self) -> i64 {
        let held = self.survey.held().filter(|_| self.tracking.locked);
        match held.map(|held| held.metres_from(self.options.antenna)) {
            Some(metres) if metres > HARMLESS_METRES => (metres * ERROR_NS_PER_METRE) as i64,
            _ => 0,
        }
    }

    fn held_off_m(&self, named: i64) -> [i64; 2] {
        let Some(held) = self.survey.held().filter(|_| self.tracking.claims_fix) else {
            return [0; 2];
        };
        let antenna = self.options.antenna;
        let on_the_ground = Position {
            altitude: antenna.altitude,
            ..held
        };
        let has_altitude = self.is_due(Sentence::Gns, named) || self.is_due(Sentence::Gga, named);
        [
            on_the_ground,
            if has_altitude { held } else { on_the_ground },
        ]
        .map(|shown| shown.metres_from(antenna) as i64)
    }

    fn accuracy_ns(&self, position_error_ns: i64) -> i64 {
        let estimate = match self.tracking.knowledge {
            Knowledge::Rtc => UNKNOWN_ACCURACY_NS,
            _ if self.tracking.claims_fix => LOCKED_ACCURACY_NS + position_error_ns,
            _ => LOCKED_ACCURACY_NS + self.tracking.phase_ns,
        };
        let shown = self.faults.accuracy_ns.unwrap_or(estimate);
        shown.min(UNKNOWN_ACCURACY_NS)
    }

    fn pulse_on(&self, accuracy_ns: i64) -> bool {
        let pps = &self.settings.pps;
        let wanted = match pps.mode {
            PpsMode::Off => false,
            PpsMode::Always => true,
            PpsMode::WithFix => self.tracking.claims_fix,
            PpsMode::WithTraim => self.tracking.claims_fix && !self.faults.traim_alarm,
            PpsMode::WhileAccurate => {
                self.tracking.knowledge != Knowledge::Rtc && accuracy_ns < pps.threshold_ns
            }
        };
        wanted && !self.tracking.booting
    }

    /// TPS1's contents for the pulse at GPS time `named`, and whether they are confirmed
    /// and right, but for the era.
    fn time_report(&self, named: i64) -> (TimeReport, bool) {
        let (knowledge, alignment) = (self.tracking.knowledge, self.settings.alignment);
        let clock_error = self.tracking.clock_error();
        let mut report = TimeReport {
            label: Second {
                unix: named - self.default_count_applied(),
                inserted: false,
            },
            status: i64::from(knowledge != Knowledge::Rtc),
            leap_date: None,
            present_count: self.settings.default_leap.count,
            future_count: 0,
            pps_status: match alignment {
                _ if !self.tracking.claims_fix => 0,
                _ if knowledge == Knowledge::Utc && self.settings.gnss.gives(alignment) => {
                    alignment as i64
                }
                _ => 1,
            },
        };
        let mut right = false;
        if knowledge == Knowledge::Gps && !self.settings.gnss.gps && self.settings.gnss.glonass {
            // GLONASS broadcasts UTC, and GPS time is made from it with the default count.
            report.label.unix += report.present_count - self.calendar.utc(named).1;
        }
        if knowledge == Knowledge::Utc {
            let shown = self.calendar.shown(named);
            if alignment != Alignment::Gps {
                (report.label, report.status) = (shown.second, 2);
                report.label.unix -= self.faults.count_shift;
                report.label.inserted &= self.faults.count_shift == 0;
            }
            let announced = shown.pending.filter(|_| !self.faults.leap_hidden);
            let date = announced.map(|leap| leap.midnight + clock_error);
            report.leap_date = date.or(self.faults.phantom_leap);
            report.present_count = shown.count + self.faults.count_shift;
            report.future_count =
                report.present_count + announced.map_or(0, |leap| leap.sign.seconds());
            right = !shown.overdue && self.faults.count_shift == 0;
        }
        let error = clock_error + self.faults.shift + self.faults.shift_once;
        report.label.unix += error;
        report.label.inserted &= error % 60 == 0;
        (report, right && error == clock_error)
    }
}
