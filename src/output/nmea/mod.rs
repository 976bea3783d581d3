//! The corrected NMEA feed: sentences that name the pulse just past, as most receivers' do.

mod feed;
mod reckoning;

pub use feed::{Cue, Feed, Status};
pub use reckoning::{Reckoned, Reckoning};
