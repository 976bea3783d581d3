//! Reads `leap-seconds.list`.

use super::text::read_small;
use crate::time::LeapTable;
use std::path::Path;

const SIZE_LIMIT: u64 = 1 << 20;

/// The table, whole or not. The error is the cause alone.
pub fn read(path: &Path) -> Result<LeapTable, String> {
    LeapTable::parse(&read_small(path, SIZE_LIMIT).map_err(|error| error.to_string())?)
}

pub fn read_whole(path: &Path) -> Result<LeapTable, String> {
    read(path)?.if_whole()
}
