//! The ioctls of a PTP hardware clock. None of them sets or steers it.
#![allow(unsafe_code)]

use crate::time::Stamp;
use nix::errno::Errno;
use std::fs::File;
use std::mem::zeroed;
use std::os::fd::AsRawFd;

pub const RISING_EDGE: u32 = 1 << 1;
pub const FALLING_EDGE: u32 = 1 << 2;
pub const ENABLE: u32 = 1;
/// A `ptp_extts_event`, which starts with its seconds.
pub const EVENT_SIZE: usize = 32;
pub const EVENT_NANOS: usize = 8;
pub const EVENT_CHANNEL: usize = 16;
/// The quickest of this many readings is used.
const READINGS: usize = 7;

/// The system clock, the PHC, and the system clock again.
pub type Sandwich = [Stamp; 3];

/// Passes a zeroed `T` to `fill` and then to the kernel, and returns what the kernel left in it.
///
/// # Safety
/// `T` must be the structure that `request` takes, and hold only integers.
unsafe fn call<T>(clock: &File, request: libc::Ioctl, fill: impl FnOnce(&mut T)) -> nix::Result<T> {
    // SAFETY: the caller vouches that zero is a valid `T`.
    let mut data: T = unsafe { zeroed() };
    fill(&mut data);
    // SAFETY: the descriptor is open, and the kernel touches no more than one `T`.
    Errno::result(unsafe { libc::ioctl(clock.as_raw_fd(), request, &raw mut data) })?;
    Ok(data)
}

fn stamp(time: libc::ptp_clock_time) -> Stamp {
    Stamp::new(time.sec, time.nsec.into())
}

pub fn capabilities(clock: &File) -> nix::Result<libc::ptp_clock_caps> {
    // SAFETY: the request takes this structure of integers.
    unsafe { call(clock, libc::PTP_CLOCK_GETCAPS, |_| {}) }
}

pub fn route_pin(clock: &File, pin: u16, channel: u16) -> nix::Result<()> {
    let fill = |route: &mut libc::ptp_pin_desc| {
        (route.index, route.func, route.chan) = (pin.into(), libc::PTP_PF_EXTTS, channel.into());
    };
    // SAFETY: the request takes this structure of integers.
    unsafe { call(clock, libc::PTP_PIN_SETFUNC, fill) }.map(drop)
}

/// Linux 5.4 and later refuse edges that the card cannot pick out.
pub fn stamp_edges(clock: &File, channel: u16, edges: u32) -> nix::Result<()> {
    let fill = |wish: &mut libc::ptp_extts_request| {
        (wish.index, wish.flags) = (channel.into(), ENABLE | edges);
    };
    // SAFETY: both requests take this structure of integers.
    let ask = |request| unsafe { call(clock, request, fill) }.map(drop);
    match ask(libc::PTP_EXTTS_REQUEST2) {
        Err(Errno::ENOTTY) => ask(libc::PTP_EXTTS_REQUEST),
        result => result,
    }
}

/// The hardware latches both clocks at one instant.
pub fn read_precisely(clock: &File) -> nix::Result<Vec<Sandwich>> {
    // SAFETY: the request takes this structure of integers.
    let read: libc::ptp_sys_offset_precise =
        unsafe { call(clock, libc::PTP_SYS_OFFSET_PRECISE, |_| {}) }?;
    Ok(vec![
        [read.sys_realtime, read.device, read.sys_realtime].map(stamp),
    ])
}

/// The driver reads the system clock around the one register that latches the PHC.
pub fn read_in_driver(clock: &File) -> nix::Result<Vec<Sandwich>> {
    let fill = |read: &mut libc::ptp_sys_offset_extended| read.n_samples = READINGS as u32;
    // SAFETY: the request takes this structure of integers.
    let read = unsafe { call(clock, libc::PTP_SYS_OFFSET_EXTENDED, fill) }?;
    Ok(read.ts[..READINGS]
        .iter()
        .map(|times| times.map(stamp))
        .collect())
}

/// The kernel reads the two clocks by turns.
pub fn read_by_turns(clock: &File) -> nix::Result<Vec<Sandwich>> {
    let fill = |read: &mut libc::ptp_sys_offset| read.n_samples = READINGS as u32;
    // SAFETY: the request takes this structure of integers.
    let read = unsafe { call(clock, libc::PTP_SYS_OFFSET, fill) }?;
    let sandwich = |turn: usize| [0, 1, 2].map(|part| stamp(read.ts[2 * turn + part]));
    Ok((0..READINGS).map(sandwich).collect())
}
