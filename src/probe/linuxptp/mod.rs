//! How ts2phc and ptp4l are configured, which version they are, and what card they use.

mod card;
mod inspect;
mod options;
mod ptp4l;
mod ts2phc;
mod version;

pub use card::PolledCard;
pub use inspect::{Linuxptp, inspect};
#[cfg(test)]
pub use options::Options;
pub use ptp4l::Ptp4l;
pub use ts2phc::Ts2phc;
pub use version::Version;
