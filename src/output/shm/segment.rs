//! System V shared memory: the system calls and the mapping.
#![allow(unsafe_code)]

use crate::config::Layout;
use nix::errno::Errno;
use std::sync::atomic::AtomicU32;

/// Creates the segment unless it exists.
pub fn create(key: i32, mode: u16, layout: Layout) -> nix::Result<()> {
    let flags = libc::IPC_CREAT | libc::IPC_EXCL | i32::from(mode);
    // SAFETY: shmget takes no pointers.
    let id = match Errno::result(unsafe { libc::shmget(key, layout.segment_size(), flags) }) {
        Err(Errno::EEXIST) => return Ok(()),
        created => created?,
    };
    // Under AppArmor, chronyd and ntpd cannot open another user's private segment even as root.
    // As its creator we keep our access. Where root is not mapped, it simply stays ours.
    let mut status = status(id)?;
    status.shm_perm.uid = 0;
    // SAFETY: IPC_SET reads one shmid_ds through the pointer.
    unsafe { libc::shmctl(id, libc::IPC_SET, &mut status) };
    Ok(())
}

pub fn find(key: i32) -> nix::Result<i32> {
    // SAFETY: shmget takes no pointers.
    Errno::result(unsafe { libc::shmget(key, 0, 0) })
}

fn status(id: i32) -> nix::Result<libc::shmid_ds> {
    // SAFETY: shmid_ds is plain integers, for which zero is valid.
    let mut status = unsafe { std::mem::zeroed() };
    // SAFETY: IPC_STAT writes one shmid_ds through the pointer.
    Errno::result(unsafe { libc::shmctl(id, libc::IPC_STAT, &mut status) })?;
    Ok(status)
}

/// An attached segment. It is never removed, since readers would go on watching the orphan.
pub struct Segment {
    pub id: i32,
    pub layout: Layout,
    address: std::ptr::NonNull<AtomicU32>,
}

// SAFETY: the mapping belongs to the process, and is reached only through atomics.
unsafe impl Send for Segment {}

impl Segment {
    /// `EINVAL` if its size is that of no layout, or not that of the `wanted` one.
    pub fn attach(id: i32, wanted: Option<Layout>) -> nix::Result<Self> {
        let layout = Layout::of_segment(status(id)?.shm_segsz)
            .filter(|&layout| wanted.is_none_or(|wanted| wanted == layout))
            .ok_or(Errno::EINVAL)?;
        // SAFETY: with a null address, the kernel picks an unused range.
        let address = Errno::result(unsafe { libc::shmat(id, std::ptr::null(), 0) })?;
        Ok(Self {
            id,
            layout,
            address: std::ptr::NonNull::new(address.cast()).ok_or(Errno::EFAULT)?,
        })
    }

    /// Whether anything else has it attached.
    pub fn is_shared(&self) -> bool {
        status(self.id).is_ok_and(|status| status.shm_nattch > 1)
    }

    pub fn words(&self) -> &[AtomicU32] {
        // SAFETY: the mapping is page-aligned, as long as its layout says and lives as long as `self`.
        // Atomics allow other processes to change it meanwhile.
        unsafe { std::slice::from_raw_parts(self.address.as_ptr(), self.layout.segment_size() / 4) }
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        // SAFETY: the address came from shmat, and no reference to it outlives `self`.
        unsafe { libc::shmdt(self.address.as_ptr().cast()) };
    }
}
