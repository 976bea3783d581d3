//! Starts a survey, whose result the daemon stores when it ends.

use crate::base::exit::Outcome;
use crate::base::stored::StateDir;
use crate::client::receiver::session::Session;
use crate::client::{self, survey};
use crate::config::Settings;
use crate::esip::SurveyThresholds;
use crate::probe::line::SavedLine;
use crate::receiver::survey::{Goal, Request, SurveyEnd};
use crate::setup::dialogue::Dialogue;
use crate::time::Span;

const FIX_TIMEOUT: Span = Span::from_secs(10);

/// Returns what to tell the operator. As with `gt87 survey`, a finished survey is kept.
pub fn start_survey(minutes: u32, settings: &Settings, dialogue: &Dialogue) -> Outcome<String> {
    let has_daemon = client::fetch(&settings.location)?.is_some();
    let device = settings.line.device()?;
    let _saved = (!has_daemon).then(|| SavedLine::take(device));
    let read_only = settings.receiver.read_only;
    let mut session = Session::open(&settings.location, &settings.line, read_only)?;
    let request = Request {
        goal: Goal::Survey(SurveyThresholds {
            sigma_m: 0,
            minutes,
        }),
        force: false,
        replace: false,
        ellipsoidal: false,
        wait: false,
        fix_timeout: FIX_TIMEOUT,
        tolerance_m: settings.receiver.position_tolerance,
    };
    let state = StateDir(settings.location.state_dir());
    let result = survey::run(&mut session, request, None, &state, || {
        dialogue.is_interrupted()
    })?;
    Ok(match result.end {
        SurveyEnd::Surveying => "The survey has begun. The daemon stores the position when it ends.",
        _ => "The receiver holds a position already, which is kept. `gt87 survey --force` surveys again.",
    }
    .into())
}
