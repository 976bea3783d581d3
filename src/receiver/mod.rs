//! Set-up and survey as state machines: sentences and the time go in, commands come out. No I/O.
//!
//! [`Observed`] is what the receiver shows, and [`Wanted`] turns that into differences, which the
//! [`Configurator`] removes with one [`Exchange`] at a time. The daemon runs these through the
//! [`Steward`]; `gt87 receiver` and `gt87 survey` run them directly.

mod configurator;
mod difference;
mod exchange;
mod hold;
mod keeper;
pub mod length;
mod observed;
mod position;
pub mod relay;
mod report;
mod speed;
mod steward;
pub mod survey;
#[cfg(test)]
pub mod tests;
mod wanted;

pub use configurator::Configurator;
pub use difference::{Change, Difference, Item, settings_in};
pub use exchange::{Exchange, Fault, Progress};
pub use observed::{Kind, Observed};
pub use position::{FACTORY_SURVEY, Position, Records, StoredPosition, SurveyMark};
pub use report::{SetupReport, SetupState};
pub use speed::{FACTORY_BAUD, SpeedSearch};
pub use steward::Steward;
pub use wanted::{Frequency, Wanted, speed_differences};

use crate::esip::Alignment;
use crate::time::Elapsed;

/// The line after one read, which comes at least every 1.5 s while the port is open.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub now: Elapsed,
    pub baud: u32,
    pub bytes: usize,
    /// What has been acknowledged since the receiver last restarted.
    pub alignment: Option<Alignment>,
}

/// Something to do to the port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// A sentence's body.
    Send(String),
    SetBaud(u32),
}

/// What a machine asks of whoever runs it.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Port(Step),
    Inform(String),
    Warn(String),
    StorePosition(StoredPosition),
    StoreMark(SurveyMark),
}

impl Action {
    fn send(body: String) -> Self {
        Self::Port(Step::Send(body))
    }
}
