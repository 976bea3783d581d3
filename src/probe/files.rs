//! Reads files and folders that may be missing, or may vanish at any time.

use crate::base::text::read_small;
use std::fs;
use std::path::{Path, PathBuf};

const SIZE_LIMIT: u64 = 1 << 20;

/// A configuration file, or why it cannot be read.
pub fn read_config(path: &Path) -> Result<String, String> {
    // Opening a FIFO would wait for a writer, and reading it would take its reader's bytes.
    let text = match path.metadata() {
        Ok(file) if !file.is_file() => Err("it is not a regular file".into()),
        _ => read_small(path, SIZE_LIMIT).map_err(|error| error.to_string()),
    };
    text.map_err(|cause| format!("cannot read {}: {cause}", path.display()))
}

/// A file of /proc, /sys or /run.
pub fn text(path: impl AsRef<Path>) -> Option<String> {
    Some(String::from_utf8_lossy(&fs::read(path).ok()?).into_owned())
}

/// What is in a folder, sorted by name.
pub fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}
