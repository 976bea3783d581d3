//! Reads the host's clocks. Nothing in this program sets one.

use crate::time::{Elapsed, HostTime, Span, Stamp};
use nix::time::ClockId;
use std::time::{Duration, SystemTime};

/// A reading that took longer was interrupted, and would look like a step.
const UNINTERRUPTED: Span = Span::from_micros(50);
const ATTEMPTS: usize = 8;

fn read(clock: ClockId) -> Span {
    let time = clock.now().expect("Linux always has these clocks");
    span(time.into())
}

/// On 32-bit systems the C library's usual call fails from 2038, and the standard library's does not.
fn read_system() -> Span {
    span(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

fn span(time: Duration) -> Span {
    Span::from_secs(time.as_secs().cast_signed()) + Span::from_nanos(time.subsec_nanos().into())
}

pub fn elapsed() -> Elapsed {
    Elapsed(read(ClockId::CLOCK_MONOTONIC_RAW))
}

pub fn now() -> HostTime {
    let mut attempts = ATTEMPTS;
    loop {
        let before = read(ClockId::CLOCK_MONOTONIC);
        let system = read_system();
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
