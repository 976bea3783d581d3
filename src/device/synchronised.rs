//! Asks the kernel whether a time daemon has marked the system clock as synchronised.

#![allow(unsafe_code)]

/// A refusal, as from a sandbox, counts as no.
pub fn is_synchronised() -> bool {
    // SAFETY: the structure is plain integers, for which zero is valid. With no mode set, the call
    // only reads.
    let mut timex: libc::timex = unsafe { std::mem::zeroed() };
    // The C library would use clock_adjtime, which the packaged unit forbids: it can steer a PTP
    // clock without CAP_SYS_TIME. On 32-bit systems this call cuts the time short from 2038, but it
    // does not fail, and only the status is read.
    // SAFETY: the pointer is to a live structure of the type that the call fills.
    let state = unsafe { libc::syscall(libc::SYS_adjtimex, &raw mut timex) };
    state >= 0 && timex.status & libc::STA_UNSYNC == 0
}
