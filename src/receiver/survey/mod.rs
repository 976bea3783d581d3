//! `gt87 survey` as a state machine: from whatever the receiver is doing to position hold.

mod command;
mod found;
mod goal;
mod height;
mod request;
mod surveyor;

pub use request::{Goal, Origin, Request, SurveyEnd, SurveyError, SurveyResult};
pub use surveyor::Surveyor;
