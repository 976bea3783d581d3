//! What the receiver knows of time: booting, acquisition, loss of the sky, and the week's era.

use super::units::SECONDS_PER_DAY;

const BOOT_SECONDS: u32 = 2;
const HOT_FIX_SECONDS: u32 = 2;
const DRIFT_NS_PER_SECOND: i64 = 15;
const HOT_START_LIMIT: i64 = 4 * 3600;
const ERA: i64 = 1024 * 7 * SECONDS_PER_DAY;
/// 1999-08-22, which an unset clock counts from.
const DEFAULT_DATE: i64 = 935_280_000;
/// 2012-12-30, the start of the 1024 weeks in which the firmware puts a date it cannot place.
const FIRMWARE_ERA_START: i64 = 1_356_825_600;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Restart {
    Hot,
    Warm,
    Cold,
    Factory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowledge {
    /// Only the internal clock.
    Rtc,
    /// GPS time, without a confirmed leap count.
    Gps,
    Utc,
}

/// The lengths of a cold start's stages.
#[derive(Clone, Copy)]
pub struct Stages {
    pub to_fix: u32,
    pub to_confirm: u32,
}

pub struct Tracking {
    pub knowledge: Knowledge,
    /// The pulse really follows satellites.
    pub locked: bool,
    /// The receiver says that it has a fix.
    pub claims_fix: bool,
    pub booting: bool,
    /// How late the receiver's second begins.
    pub phase_ns: i64,
    /// Seconds since `claims_fix` changed.
    pub steady_seconds: i64,
    /// For how long a lost sky goes unadmitted.
    pub denial_left: u32,
    /// The receiver's GPS time less the true one; `None` until a cleared clock first ticks.
    clock_error: Option<i64>,
    /// The whole eras in that error, once the receiver has an opinion on them.
    era_error: Option<i64>,
    boot_left: u32,
    fix_left: u32,
    confirm_left: u32,
    last_fix: i64,
    stages: Stages,
}

impl Tracking {
    pub fn locked(gps: i64, stages: Stages) -> Self {
        Self {
            knowledge: Knowledge::Utc,
            locked: true,
            claims_fix: true,
            booting: false,
            phase_ns: 0,
            steady_seconds: 0,
            denial_left: 0,
            clock_error: Some(0),
            era_error: Some(0),
            boot_left: 0,
            fix_left: 0,
            confirm_left: 0,
            last_fix: gps,
            stages,
        }
    }

    /// Factory-fresh, and just past its silent boot.
    pub fn cold(gps: i64, stages: Stages, phase_ns: i64) -> Self {
        let mut tracking = Self::locked(gps, stages);
        tracking.restart(Restart::Factory, phase_ns);
        tracking.boot_left = 0;
        tracking.booting = false;
        tracking
    }

    /// `cleared_phase_ns` is where the second falls if this restart clears the clock.
    pub fn restart(&mut self, kind: Restart, cleared_phase_ns: i64) {
        if kind >= Restart::Cold {
            self.clock_error = None;
            self.phase_ns = cleared_phase_ns;
            self.confirm_left = self.stages.to_confirm;
        } else {
            self.confirm_left = self.confirm_left.max(1);
        }
        if kind == Restart::Factory {
            self.era_error = None;
        }
        self.fix_left = match kind {
            Restart::Hot => self.fix_left.max(HOT_FIX_SECONDS),
            _ => self.stages.to_fix,
        };
        self.knowledge = Knowledge::Rtc;
        (self.locked, self.claims_fix, self.booting) = (false, false, true);
        self.boot_left = BOOT_SECONDS;
        self.steady_seconds = 0;
    }

    /// What a power cycle with a backup battery amounts to (manual, 6.1.4).
    pub fn power_cycle_kind(&self, gps: i64) -> Restart {
        if gps - self.last_fix <= HOT_START_LIMIT {
            Restart::Hot
        } else {
            Restart::Warm
        }
    }

    /// Lives through the second `gps`. A cleared clock starts so that `label_base` reads as the
    /// default date.
    pub fn tick(&mut self, gps: i64, has_sky: bool, label_base: i64) {
        self.booting = count_down(&mut self.boot_left);
        if self.booting {
            return;
        }
        self.clock_error.get_or_insert(DEFAULT_DATE - label_base);
        let claimed_fix = self.claims_fix;
        if has_sky {
            self.locked = !count_down(&mut self.fix_left);
        } else {
            self.locked = false;
            self.fix_left = self.fix_left.max(HOT_FIX_SECONDS);
        }
        self.claims_fix = self.locked || (claimed_fix && count_down(&mut self.denial_left));
        self.steady_seconds = if self.claims_fix == claimed_fix {
            self.steady_seconds + 1
        } else {
            0
        };
        if !self.locked {
            self.phase_ns += DRIFT_NS_PER_SECOND;
            return;
        }
        let guess = || -(gps - FIRMWARE_ERA_START).div_euclid(ERA) * ERA;
        self.clock_error = Some(*self.era_error.get_or_insert_with(guess));
        self.knowledge = if count_down(&mut self.confirm_left) {
            Knowledge::Gps
        } else {
            Knowledge::Utc
        };
        self.phase_ns = 0;
        self.denial_left = 0;
        self.last_fix = gps;
    }

    pub fn clock_error(&self) -> i64 {
        self.clock_error.unwrap_or(0)
    }

    /// Takes a time that is `error` seconds off. After a fix, only its era counts (manual, 6.1.5).
    pub fn set_time(&mut self, error: i64) {
        let era_error = (error + ERA / 2).div_euclid(ERA) * ERA;
        self.era_error = Some(era_error);
        self.clock_error = Some(match self.knowledge {
            Knowledge::Rtc => error,
            _ => era_error,
        });
    }
}

/// Takes one from a positive count, and tells whether it was positive.
pub fn count_down(left: &mut u32) -> bool {
    let running = *left > 0;
    *left -= u32::from(running);
    running
}
