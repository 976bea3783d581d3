//! One small file for each protocol that consumers take time in.

mod consumers;
pub mod gpsd;
pub mod layout;
pub mod listen;
pub mod nmea;
pub mod ptp4l;
pub mod shm;
pub mod sock;

pub use consumers::Consumers;
