//! Which part of the set-up each of the engine's reasons points to.

use crate::engine::Reason;
use crate::probe::Facts;
use crate::report::Explanation;

#[derive(PartialEq)]
pub enum Part {
    Host,
    Port,
    Receiver,
    Pulse,
}

/// Why time is withheld, if that is this part's doing.
pub fn reason_in(facts: &Facts, part: Part) -> Option<&Explanation> {
    use Reason::*;
    let reason = facts.report()?.reason.as_ref()?;
    let blamed = match reason.known() {
        Some(NoPort | NoData | Garbled | DamagedBurst | Backlog | Overrun) => Part::Port,
        Some(NoPpsDevice | NoPulse | StrayPulses | WrongEdge | EdgeUnknown | LatePulse) => {
            Part::Pulse
        }
        Some(HostStalled) => Part::Host,
        Some(LateBurst) if facts.settings.pulse.pps.is_some() => Part::Pulse,
        _ => Part::Receiver,
    };
    (blamed == part).then_some(reason)
}
