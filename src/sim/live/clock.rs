//! The host clock that paces the simulator, in nanoseconds.

use crate::sim::units::NANOS_PER_SECOND;
use nix::time::ClockId;

/// Reads as `CLOCK_REALTIME`, or, running free, as that clock would had nobody adjusted it.
pub struct Clock {
    /// `CLOCK_REALTIME` less `CLOCK_MONOTONIC_RAW` at the start, if running free.
    free_origin: Option<i64>,
}

impl Clock {
    pub fn new(free_running: bool) -> Self {
        let free_origin = free_running.then(realtime_less_raw);
        Self { free_origin }
    }

    pub fn now(&self) -> i64 {
        match self.free_origin {
            Some(origin) => read(ClockId::CLOCK_MONOTONIC_RAW) + origin,
            None => read(ClockId::CLOCK_REALTIME),
        }
    }

    /// What `CLOCK_REALTIME` read at an instant that has only just passed.
    pub fn realtime_at(&self, instant: i64) -> i64 {
        match self.free_origin {
            Some(origin) => instant - origin + realtime_less_raw(),
            None => instant,
        }
    }
}

/// Takes the narrowest of a few readings, since any one of them may be interrupted.
fn realtime_less_raw() -> i64 {
    let reading = || {
        let before = read(ClockId::CLOCK_MONOTONIC_RAW);
        let realtime = read(ClockId::CLOCK_REALTIME);
        let width = read(ClockId::CLOCK_MONOTONIC_RAW) - before;
        (width, realtime - before - width / 2)
    };
    reading().min(reading()).min(reading()).1
}

fn read(clock: ClockId) -> i64 {
    let time = clock.now().expect("Linux has this clock");
    time.tv_sec() * NANOS_PER_SECOND + time.tv_nsec()
}
