//! The port for gpsd's clients. The core leaves each second in an inbox, and a thread does the rest.

mod inbox;
mod server;

pub use server::Gpsd;
