//! What a session needs of its connection. The tests put a simulated receiver behind it.

use crate::base::exit::{Code, Failure, Outcome};
use crate::receiver::relay::{Greeting, Refusal};
use crate::receiver::{Step, StoredPosition};
use crate::time::Elapsed;
use std::path::Path;

pub trait Link {
    fn now(&self) -> Elapsed;
    fn device(&self) -> &Path;
    fn baud(&self) -> u32;
    /// The daemon's latest greeting, if the link goes through one.
    fn daemon(&self) -> Option<&Greeting>;
    /// Why nothing can be heard, if the link itself is the cause.
    fn problem(&self) -> Option<String>;
    /// Waits a moment, adds the bodies of the valid sentences, and returns how many bytes came.
    fn read(&mut self, bodies: &mut Vec<String>) -> Outcome<usize>;
    /// A step that fails is lost, as on a cut line.
    fn take(&mut self, step: Step);
    /// Gives the daemon a position to store, since its state directory may be another.
    fn share(&mut self, stored: StoredPosition);
}

pub fn refused(refusal: Refusal) -> Failure {
    let code = match refusal {
        Refusal::Untrusted => Code::NoPerm,
        Refusal::ReadOnly => Code::Config,
        Refusal::NoPort => Code::Unavailable,
        Refusal::Busy => Code::TempFail,
        Refusal::Malformed => Code::Protocol,
    };
    Failure::new(code, refusal.to_string())
}
