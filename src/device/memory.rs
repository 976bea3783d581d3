//! Gives back the heap that only start-up needed.

#![allow(unsafe_code)]

/// Reading the settings takes several times the heap that serving does.
pub fn trim_heap() {
    // SAFETY: it takes no pointer, and may be called from any thread at any time.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0);
    }
}
