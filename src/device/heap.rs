//! The C library's allocator.

#![allow(unsafe_code)]

/// Returns freed pages to the kernel. Parsing the command line takes several times the heap that
/// the daemon needs afterwards, and glibc would keep it for ever.
pub fn trim() {
    // SAFETY: it takes no pointer, and may be called from any thread at any time.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0);
    }
}
