//! Borrows the receiver for one command.

pub mod change;
pub mod confirm;
pub mod connection;
pub mod session;
pub mod show;
