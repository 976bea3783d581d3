//! Names the cause behind a symptom. The second is withheld by then, whatever is found here.

use super::{Engine, Reason};
use crate::time::{Elapsed, Span};

/// The bytes that gathered during a stall spoil the burst after it, which names the pulse after that.
const STALL_AFTERMATH: Span = Span::from_secs(2);

impl Engine {
    pub(super) fn cause(&self, symptom: Reason, at: Elapsed) -> Reason {
        use Reason::*;
        let was_stalled = (self.last_stall).is_some_and(|stall| at - stall < STALL_AFTERMATH);
        match symptom {
            // A burst that is read late can fit another edge, or run into the next burst.
            NoData | Garbled | NoTps1 | NoTps4 | DamagedBurst | LateBurst | Backlog | Overrun
            | NoPulse | LatePulse | WrongEdge | StrayPulses | ZdaMismatch
                if was_stalled =>
            {
                HostStalled
            }
            NoData | Garbled | NoTps1 | DamagedBurst => {
                self.line.foreign.cause(at).unwrap_or(symptom)
            }
            _ => symptom,
        }
    }
}
