//! Which position to store for a hold. Only an operator's survey, --hold or --replace replaces a stored one.

use super::request::{Goal, Request, SurveyError};
use crate::receiver::ShownSurvey;
use crate::receiver::hold::Held;
use crate::receiver::{Action, Position, PositionFiles, StoredPosition};

/// For a survey that has just ended.
pub fn surveyed(held: Held, survey: &ShownSurvey, out: &mut Vec<Action>) -> StoredPosition {
    if held.is_live {
        let warning = "the receiver shows its live fix and not the position that it holds, so the median of a few fixes is stored";
        out.push(Action::Warn(warning.into()));
    }
    StoredPosition::surveyed(held.position, survey)
}

/// The stored position, if that is what the receiver holds.
fn matching(held: Held, request: &Request, files: &PositionFiles) -> Option<StoredPosition> {
    let stored = files.stored.filter(|_| !files.operator_survey.unfinished);
    // A position that was put back has been rounded; the stored one has not.
    stored.filter(|stored| match held.is_live {
        true => held.position.metres_from(stored.position) <= request.tolerance_m,
        false => held.position.is_same_as(stored.position),
    })
}

/// What the receiver holds, as far as can be told.
pub fn holds(held: Held, request: &Request, files: &PositionFiles) -> Position {
    let stored = matching(held, request, files).filter(|_| held.is_live);
    stored.map_or(held.position, |stored| stored.position)
}

/// For a hold that this command did not bring about, and that is the given position if there is one.
pub fn kept(
    held: Held,
    survey: &ShownSurvey,
    request: &Request,
    files: &PositionFiles,
    out: &mut Vec<Action>,
) -> Result<StoredPosition, SurveyError> {
    let shown = held.position;
    let stored = files
        .stored
        .filter(|_| !files.operator_survey.unfinished && !request.replace);
    let stored = match (matching(held, request, files), stored, request.goal) {
        (Some(stored), ..) => return Ok(stored),
        (_, None, _) | (.., Goal::Hold(_)) => return Ok(surveyed(held, survey, out)),
        (_, Some(stored), _) => stored,
    };
    let metres = shown.metres_from(stored.position);
    let problem = format!(
        "the receiver holds {shown}, {metres:.0} m from the stored position {}, which is left as it is. \
         `gt87 survey --force` measures again; `gt87 survey --force --hold` with either position settles on it",
        stored.position
    );
    if metres > request.tolerance_m {
        return Err(SurveyError::Conflict(problem));
    }
    out.push(Action::Warn(problem));
    Ok(stored)
}
