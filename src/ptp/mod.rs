//! What ts2phc and ptp4l may be told, decided from the engine's verdicts. No I/O.

mod extrapolation;
mod feed;
mod grandmaster;
mod phc_check;
pub mod settings;
pub mod ts2phc;

pub use extrapolation::{CountedSecond, LastSecond};
pub use feed::{Cue, Feed, Status};
pub use grandmaster::{ClockState, Grandmaster, Policy};
pub use phc_check::{PhcCheck, PhcJudge, PhcReading, READING_TIME};
pub use settings::{GrandmasterSettings, Profile, TAI_LESS_GPS};
