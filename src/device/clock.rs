//! Reads the host's clocks. Nothing in this program sets one.

use crate::time::{Elapsed, HostTime, Span, Stamp};
use nix::time::ClockId;

/// A reading that took longer was interrupted, and would look like a step.
const UNINTERRUPTED: Span = Span::from_micros(50);
const ATTEMPTS: usize = 8;

fn read(clock: ClockId) -> Span {
    let time = clock.now().expect("Linux always has these clocks");
    Span::from_secs(time.tv_sec()) + Span::from_nanos(time.tv_nsec())
}

pub fn elapsed() -> Elapsed {
    Elapsed(read(ClockId::CLOCK_MONOTONIC_RAW))
}

pub fn now() -> HostTime {
    let mut attempts = ATTEMPTS;
    loop {
        let before = read(ClockId::CLOCK_MONOTONIC);
        let system = read(ClockId::CLOCK_REALTIME);
        let elapsed = elapsed();
        attempts -= 1;
        if read(ClockId::CLOCK_MONOTONIC) - before <= UNINTERRUPTED || attempts == 0 {
            return HostTime {
                elapsed,
                system: Stamp(system),
                steps: system - before,
            };
        }
    }
}

pub fn sleep_until(at: Elapsed) {
    let wait = (at - elapsed()).as_wait();
    if !wait.is_zero() {
        std::thread::sleep(wait);
    }
}
