//! Whether a disciplined oscillator's pulse may be served. It goes on pulsing whatever happens,
//! and only TPS4 says what that pulse is worth.

use super::burst::Burst;
use super::{Reason, Rules};
use crate::esip::{Model, OscillatorMode};

/// `adrift` is why the pulse may be served only in holdover; the result is that again.
pub fn assess(
    burst: &Burst,
    model: Model,
    adrift: Option<Reason>,
    rules: &Rules,
) -> Result<Option<Reason>, Reason> {
    // An earlier TPS4 will not do, and one that is here counts whatever the model is taken to be.
    let Some(oscillator) = &burst.oscillator else {
        return match model.needs_tps4(None) {
            true if burst.damaged => Err(Reason::DamagedBurst),
            true => Err(Reason::NoTps4),
            false => Ok(adrift),
        };
    };
    let limit_ns = rules.max_inaccuracy.nanos() as f64;
    let is_within = oscillator.pulse_error_ns.map(|ns| ns.abs() <= limit_ns);
    Err(match oscillator.mode {
        _ if oscillator.has_fault() => Reason::OscillatorFault,
        _ if oscillator.follows_external_pulse() => Reason::ExternalPulse,
        OscillatorMode::WarmUp => Reason::OscillatorWarmUp,
        OscillatorMode::PullIn => Reason::OscillatorPullIn,
        OscillatorMode::CoarseLock if is_within != Some(true) => Reason::OscillatorCoarseLock,
        OscillatorMode::Holdover if oscillator.holdover_seconds.unwrap_or(0) == 0 => {
            Reason::OscillatorOutOfHoldover
        }
        OscillatorMode::HoldoverExpired | OscillatorMode::Other(_) => {
            Reason::OscillatorOutOfHoldover
        }
        _ if is_within == Some(false) => Reason::OscillatorPulseError,
        OscillatorMode::Holdover => return Ok(Some(Reason::OscillatorHoldover)),
        OscillatorMode::CoarseLock | OscillatorMode::FineLock => return Ok(adrift),
    })
}
