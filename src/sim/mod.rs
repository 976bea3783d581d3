//! A model of the GT-87 and its siblings that knows true time.
//!
//! It is an independent check: written from the manual, it shares no protocol parser, formatter or
//! time arithmetic with the driver. [`Receiver`] is pure and is stepped once per true second;
//! [`live`] runs it in real time.

mod calendar;
mod command;
mod console;
mod event;
pub mod live;
mod model;
mod oscillator;
mod receiver;
mod settings;
mod sky;
mod survey;
mod tracking;
mod units;
mod writer;

#[cfg(test)]
mod tests;

pub use calendar::{Leap, LeapSign, LeapStyle};
pub use event::{Antenna, Event, OscillatorEvent, Wiring, parse_leap_day};
pub use model::Model;
pub use oscillator::Mode as OscillatorMode;
pub use receiver::{Labels, Options, Pulse, Receiver, Step, Truth};
#[cfg(test)]
pub use settings::BAUD_RATES;
pub use tracking::Restart;
