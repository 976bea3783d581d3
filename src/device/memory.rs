//! Keeps the heap no larger than serving needs.

#![allow(unsafe_code)]

/// Reading the settings takes several times the heap that serving does.
pub fn trim_heap() {
    // SAFETY: it takes no pointer, and may be called from any thread at any time.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Otherwise each short-lived thread may start a heap of its own, which `trim_heap` cannot give back.
pub fn share_one_heap() {
    // SAFETY: it takes no pointer, and may be called at any time.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}
