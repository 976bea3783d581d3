//! What to do about a write that failed.

use std::io::{self, ErrorKind};

/// The error and its remedy, as two sentences. `otherwise` is the remedy when the disk is not the cause.
pub fn explain(error: &io::Error, otherwise: &str) -> String {
    let remedy = match error.kind() {
        ErrorKind::StorageFull => {
            "The disk is full: free some space on it (`df -h` and `df -i` show what has run out)"
        }
        ErrorKind::QuotaExceeded => {
            "This user's disk quota is used up: free some space, or raise it"
        }
        ErrorKind::FileTooLarge => "Raise the limit on the size of a file (`ulimit -f`)",
        ErrorKind::ReadOnlyFilesystem => {
            return format!(
                "{error}. The disk is read-only, or is so to this service: remount it for writing. Otherwise {}",
                lower_first(otherwise)
            );
        }
        _ if error.raw_os_error() == Some(libc::EIO) => "The disk may be failing: see `dmesg`",
        _ => otherwise,
    };
    format!("{error}. {remedy}")
}

fn lower_first(sentence: &str) -> String {
    let (first, rest) = sentence.split_at_checked(1).unwrap_or(("", sentence));
    first.to_ascii_lowercase() + rest
}
