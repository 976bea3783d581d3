//! Lets go of the memory that only start-up needed.

#![allow(unsafe_code)]

use libc::{c_int, c_void, dl_phdr_info};

/// Reading the settings takes several times the heap and the code that serving does. Code that is
/// needed after all is mapped again when it is first run.
pub fn shed() {
    // SAFETY: it takes no pointer, and may be called from any thread at any time.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0);
    }
    // SAFETY: the callback has the expected type, and ignores the data pointer.
    unsafe { libc::dl_iterate_phdr(Some(unmap_clean_pages), std::ptr::null_mut()) };
}

unsafe extern "C" fn unmap_clean_pages(
    object: *mut dl_phdr_info,
    _: usize,
    _: *mut c_void,
) -> c_int {
    // SAFETY: the C library passes a valid description, with that many program headers.
    let (base, headers, page) = unsafe {
        let object = &*object;
        let headers = std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into());
        (object.dlpi_addr, headers, libc::getauxval(libc::AT_PAGESZ))
    };
    let read_only = headers
        .iter()
        .filter(|header| header.p_type == libc::PT_LOAD && header.p_flags & libc::PF_W == 0);
    for header in read_only {
        // Whole pages only, since a neighbouring segment may be writable.
        let start = (base + header.p_vaddr).next_multiple_of(page);
        let length = (base + header.p_vaddr + header.p_filesz).saturating_sub(start) / page * page;
        // SAFETY: nothing writes to these pages, so the file gives the same bytes back.
        unsafe { libc::madvise(start as *mut c_void, length as usize, libc::MADV_DONTNEED) };
    }
    0
}
