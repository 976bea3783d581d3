//! What every command needs: exit codes, text, stored files, the log, and serving clients.

pub mod clients;
pub mod disk;
pub mod exit;
pub mod http;
pub mod leap_file;
pub mod lines;
pub mod log;
pub mod process;
pub mod stored;
pub mod text;
pub mod typed;
