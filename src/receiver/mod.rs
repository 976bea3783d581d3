//! Set-up and survey as state machines: sentences and the time go in, commands come out. No I/O.
//!
//! [`Observed`] is what the receiver shows, and [`Wanted`] turns that into differences, which the
//! [`Configurator`] removes with one [`Exchange`] at a time. The daemon runs these through the
//! [`ReceiverSetup`]; `gt87 receiver` and `gt87 survey` run them directly.

mod action;
mod advisor;
mod alignment;
mod caution;
mod configurator;
mod difference;
mod exchange;
mod hold;
mod ignored;
mod observed;
mod position;
pub mod relay;
mod report;
mod restorer;
mod setup;
mod shown_survey;
mod snapshot;
mod speed;
mod spread;
pub mod survey;
mod systems;
#[cfg(test)]
pub mod tests;
mod unsuited;
mod wanted;

pub use crate::esip::Position;
pub use action::{Action, Line, Step};
pub use advisor::Advisor;
pub use caution::{Caution, Topic};
pub use configurator::Configurator;
pub use difference::{Change, Difference, Item, settings_in};
pub use exchange::{Exchange, Fault, Progress};
pub use ignored::Known;
pub use observed::{Kind, Observed};
pub use position::{FACTORY_SURVEY, OperatorSurvey, PositionFiles, StoredPosition};
pub use report::{SetupReport, SetupState};
pub use setup::{ReceiverSetup, VERSION_WITHIN};
pub use shown_survey::ShownSurvey;
pub use speed::{FACTORY_BAUD, SpeedSearch};
pub use spread::Stall;
pub use systems::System;
pub use wanted::{Frequency, Wanted, speed_differences};
