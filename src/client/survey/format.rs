//! A survey's result, as JSON or as text.

use crate::base::stored::StateDir;
use crate::receiver::StoredPosition;
use crate::receiver::survey::{Origin, SurveyEnd, SurveyResult};
use crate::time::Span;
use serde_json::json;

/// `1h 5m 3s`
pub fn duration(span: Span) -> String {
    humantime::format_duration(span.as_wait()).to_string()
}

pub fn json(result: &SurveyResult, state: &StateDir) -> String {
    let (changed, goal_met) = (result.changed, result.goal_met());
    let (origin, latitude, longitude, stored) = match result.end {
        SurveyEnd::Surveying => {
            let value = json!({ "state": "surveying", "changed": changed, "goal_met": goal_met });
            return format!("{value}\n");
        }
        SurveyEnd::Unstored(origin, latitude, longitude) => (origin, latitude, longitude, None),
        SurveyEnd::Holding(origin, stored) => {
            let at = stored.position;
            (origin, at.latitude, at.longitude, Some(stored))
        }
    };
    let file = state.path_of::<StoredPosition>();
    let value = json!({
        "state": "hold",
        "changed": changed,
        "goal_met": goal_met,
        "origin": origin,
        "latitude": latitude,
        "longitude": longitude,
        "altitude_m": stored.map(|stored| stored.position.altitude_m),
        "surveyed_seconds": stored.and_then(|stored| stored.surveyed_seconds),
        "sigma_m": stored.and_then(|stored| stored.sigma_m),
        "file": stored.map(|_| file.to_string_lossy()),
    });
    format!("{value}\n")
}

pub fn text(ending: SurveyEnd, state: &StateDir) -> String {
    let (origin, stored) = match ending {
        SurveyEnd::Holding(origin, stored) => (origin, stored),
        SurveyEnd::Unstored(_, latitude, longitude) => {
            return format!(
                "The receiver holds a position, which is not stored.\nlatitude   {latitude:.7}\nlongitude  {longitude:.7}\n"
            );
        }
        SurveyEnd::Surveying => {
            return "The receiver is surveying; `gt87 survey --wait` waits for it.\n".into();
        }
    };
    let headline = match origin {
        Origin::Surveyed => "The survey has finished, and the receiver holds its position.",
        Origin::Given => "The receiver holds the given position.",
        Origin::Kept => "The receiver already holds a position; --force surveys again.",
        Origin::Restored => {
            "The receiver had lost the stored position, and holds it again; --force surveys again."
        }
    };
    let survey = stored.surveyed_seconds.map(|seconds| {
        let sigma = stored.sigma_m.map(|sigma| format!(", sigma {sigma} m"));
        let length = duration(Span::from_secs(seconds.into()));
        format!("survey     {length}{}\n", sigma.unwrap_or_default())
    });
    let at = stored.position;
    let (latitude, longitude, altitude_m) = (at.latitude, at.longitude, at.altitude_m);
    format!(
        "{headline}\nlatitude   {latitude:.7}\nlongitude  {longitude:.7}\naltitude   {altitude_m:.1} m above sea level\n{}stored in  {}\n",
        survey.unwrap_or_default(),
        state.path_of::<StoredPosition>().display()
    )
}
