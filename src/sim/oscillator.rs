//! The disciplined oscillator of the GF series and the TB-1. What takes it hours takes seconds here.

const DRIFT_NS_PER_SECOND: i64 = 2;
/// In a mode on the way to fine lock.
const SECONDS_PER_MODE: u32 = 2;
const FULL_HOLDOVER_SECONDS: i64 = 86_400;
const FULL_LEARNING_SECONDS: i64 = 262_800;

/// Each value is the mode's number in TPS4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Mode {
    WarmUp = 0,
    PullIn = 1,
    CoarseLock = 2,
    FineLock = 3,
    Holdover = 4,
    OutOfHoldover = 5,
}

/// What events have made of it.
#[derive(Default)]
pub struct Upsets {
    pub mode: Option<Mode>,
    pub error_ns: Option<i64>,
    /// TPS4's bits for a failed output and for a loss of control.
    pub alarms: i64,
    pub external_pulse: bool,
}

pub struct Oscillator {
    natural_mode: Mode,
    seconds_in_mode: u32,
    drift_ns: i64,
    /// How long a holdover can last, and what is left of that.
    pub holdover_seconds: i64,
    holdover_used: i64,
    pub learning_seconds: i64,
    pub upsets: Upsets,
}

impl Oscillator {
    pub fn new(is_cold: bool) -> Self {
        Self {
            natural_mode: if is_cold {
                Mode::WarmUp
            } else {
                Mode::FineLock
            },
            seconds_in_mode: 0,
            drift_ns: 0,
            holdover_seconds: FULL_HOLDOVER_SECONDS,
            holdover_used: 0,
            learning_seconds: if is_cold { 0 } else { FULL_LEARNING_SECONDS },
            upsets: Upsets::default(),
        }
    }

    pub fn restart(&mut self) {
        (
            self.natural_mode,
            self.seconds_in_mode,
            self.learning_seconds,
        ) = (Mode::WarmUp, 0, 0);
    }

    pub fn tick(&mut self, has_fix: bool) {
        use Mode::*;
        self.seconds_in_mode += 1;
        let next = match (self.natural_mode, has_fix) {
            (FineLock | Holdover, false) if self.holdover_left() > 0 => Holdover,
            (WarmUp, false) => WarmUp,
            (_, false) => OutOfHoldover,
            (Holdover, true) => CoarseLock,
            (OutOfHoldover, true) => PullIn,
            (mode, true) if self.seconds_in_mode < SECONDS_PER_MODE => mode,
            (WarmUp, true) => PullIn,
            (PullIn, true) => CoarseLock,
            (CoarseLock | FineLock, true) => FineLock,
        };
        if std::mem::replace(&mut self.natural_mode, next) != next {
            self.seconds_in_mode = 0;
        }
        let is_adrift = matches!(self.mode(), Holdover | OutOfHoldover);
        self.holdover_used = (self.holdover_used + 1) * i64::from(is_adrift);
        self.drift_ns = (self.drift_ns + DRIFT_NS_PER_SECOND) * i64::from(is_adrift);
        self.learning_seconds =
            FULL_LEARNING_SECONDS.min(self.learning_seconds + i64::from(next == FineLock));
    }

    pub fn mode(&self) -> Mode {
        self.upsets.mode.unwrap_or(self.natural_mode)
    }

    pub fn holdover_left(&self) -> i64 {
        match self.mode() {
            Mode::WarmUp | Mode::PullIn | Mode::OutOfHoldover => 0,
            _ => (self.holdover_seconds - self.holdover_used).max(0),
        }
    }

    /// What it measures against the satellites, or against the external pulse.
    pub fn measured_error_ns(&self) -> i64 {
        self.upsets.error_ns.unwrap_or(match self.mode() {
            Mode::PullIn => -52_000,
            _ => 0,
        })
    }

    /// How late its next pulse really is.
    pub fn true_error_ns(&self) -> i64 {
        let unseen = match self.mode() {
            _ if self.upsets.external_pulse || self.upsets.alarms != 0 => 30_000,
            Mode::WarmUp => 80_000,
            _ => self.drift_ns,
        };
        self.measured_error_ns() + unseen
    }

    /// Whether it says that its pulse is good to this limit, if only in holdover.
    pub fn vouches(&self, limit_ns: i64) -> bool {
        let is_steered = matches!(self.mode(), Mode::CoarseLock | Mode::FineLock);
        (is_steered || self.holdover_left() > 0)
            && self.measured_error_ns().abs() <= limit_ns
            && self.upsets.alarms == 0
            && !self.upsets.external_pulse
    }
}
