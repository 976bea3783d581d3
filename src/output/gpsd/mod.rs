//! gpsd's JSON protocol, read-only. Only `clients` does I/O.

mod clients;
mod fix;
mod objects;
mod reports;
pub mod request;
#[cfg(test)]
mod tests;
pub mod times;

pub use clients::Clients;
pub use reports::Reports;
