//! The PPS ioctls on 32-bit ARM. `pps-time` has the right structures there, but its request numbers
//! hold the size of a 64-bit pointer, and a 32-bit kernel refuses them all.
#![allow(unsafe_code)]

use nix::errno::Errno;
use pps_time::pps::{pps_fdata, pps_kinfo, pps_kparams, pps_ktime};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::PathBuf;

const KIND: u32 = b'p' as u32;
const GET_PARAMS: libc::Ioctl = libc::_IOR::<*mut pps_kparams>(KIND, 0xa1);
const SET_PARAMS: libc::Ioctl = libc::_IOW::<*mut pps_kparams>(KIND, 0xa2);
const GET_CAP: libc::Ioctl = libc::_IOR::<*mut libc::c_int>(KIND, 0xa3);
const FETCH: libc::Ioctl = libc::_IOWR::<*mut pps_fdata>(KIND, 0xa4);

const NANOS_PER_SECOND: u32 = 1_000_000_000;
const LONGEST_WAIT_NANOS: u32 = 2 * NANOS_PER_SECOND;

/// `pps_fdata`, with a name for the padding at the end of its `info`.
#[repr(C)]
#[derive(Default)]
pub struct Fetch {
    pub sequences: [u32; 2],
    pub stamps: [pps_ktime; 2],
    pub mode: libc::c_int,
    pub padding: u32,
    pub timeout: pps_ktime,
}

impl Fetch {
    /// A mainline 64-bit kernel takes every 32-bit program for an i386 one, which has no padding, and
    /// so reads the timeout four bytes early: one second becomes 136 years. With the seconds left at
    /// zero, such a kernel finds its timeout in the padding, and any other in the nanoseconds.
    pub fn waiting(seconds: i64, nanos: i32) -> Self {
        let total = i128::from(seconds) * i128::from(NANOS_PER_SECOND) + i128::from(nanos);
        // Read early, the nanoseconds are flags, whose lowest bit means to wait for ever.
        let nanos = total.clamp(0, LONGEST_WAIT_NANOS.into()) as u32 & !1;
        Self {
            padding: nanos.div_ceil(NANOS_PER_SECOND),
            timeout: pps_ktime {
                nsec: nanos.cast_signed(),
                ..pps_ktime::default()
            },
            ..Self::default()
        }
    }
}

/// The part of `pps_time::PpsDevice` that this program uses.
pub struct PpsDevice(File);

impl PpsDevice {
    pub fn new(path: PathBuf) -> io::Result<Self> {
        File::open(path).map(Self)
    }

    /// # Safety
    /// `T` must be the structure that `request` takes, and hold only integers.
    unsafe fn call<T>(&self, request: libc::Ioctl, mut data: T) -> io::Result<T> {
        // SAFETY: the descriptor is open, and the kernel touches no more than one `T`.
        Errno::result(unsafe { libc::ioctl(self.0.as_raw_fd(), request, &raw mut data) })?;
        Ok(data)
    }

    pub fn get_cap(&self) -> io::Result<u32> {
        // SAFETY: the request takes one int.
        unsafe { self.call(GET_CAP, 0) }
    }

    pub fn get_params(&self) -> io::Result<pps_kparams> {
        // SAFETY: the request takes this structure of integers.
        unsafe { self.call(GET_PARAMS, pps_kparams::default()) }
    }

    pub fn set_params(&self, parameters: &mut pps_kparams) -> io::Result<()> {
        // SAFETY: the request takes this structure of integers.
        unsafe { self.call(SET_PARAMS, *parameters) }.map(drop)
    }

    /// Waits for two seconds at most.
    pub fn fetch_timeout(&self, seconds: i64, nanos: i32) -> io::Result<pps_fdata> {
        // SAFETY: `Fetch` is integers, laid out as the structure that the request takes.
        let fetched = unsafe { self.call(FETCH, Fetch::waiting(seconds, nanos)) }?;
        Ok(pps_fdata {
            info: pps_kinfo {
                assert_sequence: fetched.sequences[0],
                clear_sequence: fetched.sequences[1],
                assert_tu: fetched.stamps[0],
                clear_tu: fetched.stamps[1],
                current_mode: fetched.mode,
            },
            timeout: fetched.timeout,
        })
    }
}
