//! What every command needs: exit codes, text, stored files, the log.

pub mod disk;
pub mod exit;
pub mod leap_file;
pub mod log;
pub mod process;
pub mod stored;
pub mod text;
pub mod typed;
