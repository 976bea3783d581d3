//! What the receiver consists of, and how it starts.

use crate::sim::calendar::Calendar;
use crate::sim::console::Console;
use crate::sim::event::Antenna;
use crate::sim::model::Model;
use crate::sim::oscillator::Oscillator;
use crate::sim::settings::{Flash, Settings};
use crate::sim::sky::Sky;
use crate::sim::survey::{Position, Survey};
use crate::sim::tracking::{Restart, Stages, Tracking};
use crate::sim::units::NANOS_PER_MILLI;

/// Which pulse a burst names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Labels {
    /// The coming one, as the GT-87's manual says
    Next,
    /// The one just gone, as most NMEA receivers do
    Previous,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub model: Model,
    /// Start factory-fresh, without time or fix, instead of locked.
    pub cold: bool,
    /// Seconds at time status 0 after a cold or warm start.
    pub seconds_to_fix: u32,
    /// Seconds at time status 1 after a cold start.
    pub seconds_to_confirm: u32,
    /// True GPS-UTC at the start.
    pub gps_utc: i64,
    pub labels: Labels,
    /// The speed at the start. A loss of settings goes back to 38400.
    pub baud: u32,
    /// Make RMC, ZDA and TPS1 to TPS3 the only default sentences; a sibling keeps GNS and TPS4.
    pub trimmed: bool,
    pub antenna: Position,
    /// How far the survey's counter advances each second.
    pub survey_speed: u32,
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            model: Model::Gt87,
            cold: false,
            seconds_to_fix: 3,
            seconds_to_confirm: 3,
            gps_utc: 18,
            labels: Labels::Next,
            baud: 38400,
            trimmed: false,
            // The position in the manual's examples.
            antenna: Position {
                latitude: 34.713_777,
                longitude: 135.335_392,
                altitude: 40.6,
            },
            survey_speed: 1,
            seed: 87,
        }
    }
}

/// What events have changed in the receiver and around it.
#[derive(Default)]
pub(super) struct Faults {
    pub(super) antenna_lost: bool,
    pub(super) cable_ns: i64,
    pub(super) traim_alarm: bool,
    pub(super) accuracy_ns: Option<i64>,
    pub(super) leap_hidden: bool,
    pub(super) phantom_leap: Option<i64>,
    pub(super) shift: i64,
    pub(super) shift_once: i64,
    pub(super) count_shift: i64,
    pub(super) silent: bool,
    pub(super) burst_delay_ns: Option<i64>,
    pub(super) slow_commands: bool,
    pub(super) four_decimals: bool,
    pub(super) spoofing: bool,
    pub(super) antenna: Antenna,
}

pub struct Receiver {
    pub(super) options: Options,
    /// The true GPS time of the next step.
    pub(super) gps: i64,
    pub(super) calendar: Calendar,
    pub(super) settings: Settings,
    pub(super) flash: Flash,
    pub(super) flash_writes: u32,
    pub(super) tracking: Tracking,
    pub(super) oscillator: Option<Oscillator>,
    /// How late it puts the coming pulse, which the last burst told of.
    pub(super) oscillator_error_ns: i64,
    pub(super) survey: Survey,
    pub(super) sky: Sky,
    pub(super) console: Console,
    pub(super) faults: Faults,
    /// The last fix, which is still reported once the fix is lost.
    pub(super) position: Position,
    /// These two wait until the command's acknowledgement has gone out.
    pub(super) pending_restart: Option<Restart>,
    pub(super) pending_baud: Option<u32>,
    pub(super) random: fastrand::Rng,
}

impl Receiver {
    /// The first step will cover the true UTC second `start_unix`.
    pub fn new(start_unix: i64, options: Options) -> Self {
        let gps = start_unix + options.gps_utc;
        let mut random = fastrand::Rng::with_seed(options.seed);
        let stages = Stages {
            to_fix: options.seconds_to_fix,
            to_confirm: options.seconds_to_confirm,
        };
        Self {
            gps,
            calendar: Calendar::new(options.gps_utc),
            settings: Settings {
                baud: options.baud,
                ..Settings::initial(options.model, Flash::default(), options.trimmed)
            },
            flash: Flash::default(),
            flash_writes: 0,
            tracking: if options.cold {
                Tracking::cold(gps, stages, unsynchronised_phase_ns(&mut random))
            } else {
                Tracking::locked(gps, stages)
            },
            oscillator: (options.model.has_oscillator()).then(|| Oscillator::new(options.cold)),
            oscillator_error_ns: 0,
            survey: Survey::default(),
            sky: Sky::default(),
            console: Console::default(),
            faults: Faults::default(),
            position: Position::default(),
            pending_restart: None,
            pending_baud: None,
            random,
            options,
        }
    }

    /// Moves true time, and the receiver's with it, without living through the seconds between.
    pub fn skip(&mut self, seconds: i64) {
        self.gps += seconds;
    }

    /// The speed at which the receiver listens now.
    pub fn baud(&self) -> u32 {
        self.settings.baud
    }

    /// Every line heard since the last call, valid or not, without its line end.
    pub fn take_commands(&mut self) -> Vec<String> {
        std::mem::take(&mut self.console.log)
    }

    #[cfg(test)]
    pub fn flash_writes(&self) -> u32 {
        self.flash_writes
    }
}

/// Where the second of a clock that has never been set falls.
pub(super) fn unsynchronised_phase_ns(random: &mut fastrand::Rng) -> i64 {
    random.i64(10 * NANOS_PER_MILLI..300 * NANOS_PER_MILLI)
}
