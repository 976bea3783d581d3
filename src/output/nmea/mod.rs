//! The corrected NMEA feed: sentences that name the pulse just past, as most receivers' do.

mod clients;
mod sentences;
#[cfg(test)]
mod tests;

pub use clients::Clients;
pub use sentences::Burst;
