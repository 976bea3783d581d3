//! The system calls behind the sandbox and the shared segment.

#![allow(unsafe_code)]

use std::io;
use std::ptr;

fn check(result: i32) -> io::Result<i32> {
    if result < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(result)
}

/// Gives the calling thread, and all that it starts later, mount, IPC and network namespaces.
pub fn unshare() -> io::Result<()> {
    // SAFETY: takes no pointer, and these flags leave memory and descriptors shared.
    check(unsafe { libc::unshare(libc::CLONE_NEWNS | libc::CLONE_NEWIPC | libc::CLONE_NEWNET) })
        .map(drop)
}

/// Makes `adjtimex` fail for the calling thread and all that it starts later. The time daemons reach
/// the kernel through `clock_adjtime`, so this touches only gt87.
pub fn refuse_adjtimex() -> io::Result<()> {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W};
    let step = |code: u32, k: u32, jf: u8| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let refusal = libc::SECCOMP_RET_ERRNO | libc::EPERM as u32;
    let mut steps = [
        // The call's number is the first word of what a filter sees.
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, libc::SYS_adjtimex as u32, 1),
        step(BPF_RET | BPF_K, refusal, 0),
        step(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    let mode = libc::c_ulong::from(libc::SECCOMP_MODE_FILTER);
    // SAFETY: the pointer is to a live program of the stated length, which the kernel copies.
    check(unsafe { libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) }).map(drop)
}

pub fn shm_get(key: i32, size: usize, flags: i32) -> io::Result<i32> {
    // SAFETY: takes no pointer.
    check(unsafe { libc::shmget(key, size, flags) })
}

pub fn shm_stat(id: i32) -> io::Result<libc::shmid_ds> {
    // SAFETY: the structure is plain integers, for which zero is valid.
    let mut status: libc::shmid_ds = unsafe { std::mem::zeroed() };
    // SAFETY: the pointer is to a live structure of the type that IPC_STAT fills.
    check(unsafe { libc::shmctl(id, libc::IPC_STAT, &raw mut status) })?;
    Ok(status)
}

pub fn shm_set(id: i32, mut status: libc::shmid_ds) -> io::Result<()> {
    // SAFETY: the pointer is to a live structure of the type that IPC_SET reads.
    check(unsafe { libc::shmctl(id, libc::IPC_SET, &raw mut status) }).map(drop)
}

/// A copy of the whole segment.
pub fn shm_read(id: i32) -> io::Result<Vec<u8>> {
    let size = shm_stat(id)?.shm_segsz;
    // SAFETY: the kernel picks an unused address.
    let base = unsafe { libc::shmat(id, ptr::null(), libc::SHM_RDONLY) };
    if base as isize == -1 {
        return Err(io::Error::last_os_error());
    }
    let bytes = (0..size)
        // SAFETY: the mapping is `size` bytes long; volatile, since another process writes it.
        .map(|at| unsafe { base.cast::<u8>().add(at).read_volatile() })
        .collect();
    // SAFETY: nothing refers to the mapping any more.
    check(unsafe { libc::shmdt(base) })?;
    Ok(bytes)
}
