//! The corrected NMEA feed: sentences that name the pulse just past, as most receivers' do.

mod clients;
mod feed;
mod reckoning;
mod sentences;
#[cfg(test)]
mod tests;

pub use clients::Clients;
pub use feed::{Cue, Feed, Status};
pub use reckoning::{Reckoned, Reckoning};
pub use sentences::Burst;
