//! A network card's PTP hardware clock: read against the system clock, or as the pulse source.

mod clock;
mod driver;
pub(super) mod ioctl;
mod phases;
mod pin;
#[cfg(test)]
mod tests;

pub use clock::{CrossStamp, Phc};
pub use driver::is_polled;
pub use pin::open;
