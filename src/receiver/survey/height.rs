//! Heights above sea level and above the ellipsoid, which differ by the geoid's separation.

use super::request::SurveyError;
use crate::receiver::{Observed, Position};

/// A smaller separation is lost in the scatter of a fix, and costs under 30 ns.
const LEAST_TELLING_M: f64 = 8.0;
const FIX_SCATTER_M: f64 = 4.0;
/// Within this distance, the separation is the same to a metre or so.
const NEARBY_M: f64 = 10_000.0;

/// The same position with its height above sea level. `None` until the receiver has a fix.
pub fn from_ellipsoidal(
    given: Position,
    unchecked: bool,
    seen: &Observed,
) -> Result<Option<Position>, SurveyError> {
    let Some((shown, _)) = seen.position else {
        return Ok(None);
    };
    let geoid_m = seen.geoid_m.ok_or_else(|| {
        SurveyError::Command("the receiver reports no geoid separation, so an ellipsoidal height cannot be converted. Give the height above sea level".into())
    })?;
    if unchecked && given.metres_from(shown) > NEARBY_M {
        return Err(SurveyError::Conflict(format!(
            "the receiver reports the geoid's separation only for its own position, which is {:.0} km from the given one. \
             Use --replace instead of --force, or give the height above sea level",
            given.metres_from(shown) / 1000.0
        )));
    }
    let altitude_m = given.altitude_m - geoid_m;
    Ok(Some(Position {
        altitude_m,
        ..given
    }))
}

/// The warning about a height, by now above sea level, that seems to have been of the other kind.
pub fn mix_up(given: Position, was_converted: bool, seen: &Observed) -> Option<String> {
    let ((shown, _), geoid_m) = seen.position.zip(seen.geoid_m)?;
    let excess_m = given.altitude_m - shown.altitude_m;
    let is_about =
        |metres: f64| (excess_m - metres).abs() <= (geoid_m.abs() / 3.0).max(FIX_SCATTER_M);
    let (kind, remedy) = match was_converted {
        _ if geoid_m.abs() < LEAST_TELLING_M || given.metres_from(shown) > NEARBY_M => return None,
        false if is_about(geoid_m) => ("an ellipsoidal height", "with --ellipsoidal"),
        // A held height may itself be the mistake that is being corrected.
        true if is_about(-geoid_m) && !seen.is_holding() => {
            ("a height above sea level", "without --ellipsoidal")
        }
        _ => return None,
    };
    Some(format!(
        "the given height looks like {kind}: it is {:.0} m {} the receiver's own, and the geoid's separation here is {geoid_m:.1} m. \
         That could put the time {:.0} ns off. If it is one, run the command again {remedy}, and add --replace",
        excess_m.abs(),
        if excess_m > 0.0 { "above" } else { "below" },
        excess_m.abs() / 0.299_792_458
    ))
}
