//! The host clock that paces the simulator, in nanoseconds.

use nix::time::ClockId;
use std::time::{Duration, SystemTime};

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
            Some(origin) => read_raw() + origin,
            None => read_realtime(),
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
        let before = read_raw();
        let realtime = read_realtime();
        let width = read_raw() - before;
        (width, realtime - before - width / 2)
    };
    reading().min(reading()).min(reading()).1
}

fn read_raw() -> i64 {
    let time = ClockId::CLOCK_MONOTONIC_RAW.now();
    Duration::from(time.expect("Linux has this clock")).as_nanos() as i64
}

/// On 32-bit systems the C library's usual call fails from 2038, and the standard library's does not.
fn read_realtime() -> i64 {
    let time = SystemTime::UNIX_EPOCH.elapsed();
    time.unwrap_or_default().as_nanos() as i64
}
