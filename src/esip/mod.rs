//! Furuno eSIP: framing, typed sentences and commands. No I/O.

mod codes;
mod command;
mod fields;
mod frame;
mod model;
mod nmea;
mod position;
mod reply;
mod restart;
mod satellites;
mod sentence;
#[cfg(test)]
pub mod tests;
mod tps;

pub use codes::*;
pub use command::*;
pub use fields::Tag;
pub use frame::*;
pub use model::*;
pub use nmea::*;
pub use position::*;
pub use reply::*;
pub use restart::*;
pub use satellites::*;
pub use sentence::*;
pub use tps::*;
