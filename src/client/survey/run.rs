//! Runs a survey over a session, and stores its result.

use super::format::duration;
use super::progress::Progress;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::stored::StateDir;
use crate::client::receiver::session::Session;
use crate::receiver::survey::{Request, SurveyEnd, SurveyError, SurveyResult, Surveyor};
use crate::receiver::{
    Action, Caution, Observed, OperatorSurvey, PositionFiles, Step, StoredPosition,
};
use crate::time::Span;

const GOES_ON: &str =
    "The receiver goes on surveying; `gt87 survey --wait` waits for it and stores the position";

pub fn run(
    session: &mut Session,
    request: Request,
    timeout: Option<Span>,
    state: &StateDir,
    interrupted: impl Fn() -> bool,
) -> Outcome<SurveyResult> {
    let load = || PositionFiles::new(state.load(), state.load());
    let files = load();
    let mut progress = Progress::new(session.note);
    for problem in &files.problems {
        progress.say(problem);
    }
    let began = session.link.now();
    let mut surveyor = Surveyor::new(request, files, began);
    let (mut has_had_fix, mut given_up) = (false, None);
    let result = loop {
        session.listen(|_, sentence, now| surveyor.sentence(sentence, now))?;
        let now = session.link.now();
        surveyor.reload(load, now);
        let polled = surveyor.poll(&session.seen, now);
        for action in surveyor.actions.drain(..) {
            match action {
                Action::Port(Step::Send(body)) => session.send(body)?,
                Action::StoreOperatorSurvey(operator_survey) => session
                    .may_command()
                    .and_then(|()| state.store(&operator_survey).map_err(unwritable))?,
                Action::Inform(text) => progress.say(&text),
                Action::Warn(text) => progress.say(&format!("gt87: warning: {text}")),
                _ => {}
            }
        }
        let surveying = surveyor.is_surveying();
        has_had_fix |= session.seen.has_fix;
        let error = match (polled, timeout.filter(|&limit| now - began > limit)) {
            (Ok(Some(result)), _) => break result,
            (Err(SurveyError::Command(message)), _) => {
                return Err(Failure::new(Code::Protocol, message));
            }
            (Err(SurveyError::Conflict(message)), _) => {
                return Err(Failure::new(given_up.unwrap_or(Code::DataErr), message));
            }
            (Err(SurveyError::NoFix), _) => no_fix(request.fix_timeout, &session.seen),
            _ if interrupted() => Failure::new(Code::TempFail, "interrupted"),
            (_, Some(_)) if session.seen.last_heard().is_none() => session.silence(),
            (_, Some(limit)) if session.seen.survey.is_some() && !has_had_fix => {
                no_fix(limit, &session.seen)
            }
            (_, Some(limit)) => Failure::new(
                Code::TempFail,
                format!("timed out: no position hold after {}", duration(limit)),
            ),
            (_, None) => {
                progress.show(&session.seen, surveying, now);
                continue;
            }
        };
        if surveyor.give_up(&error.message, &session.seen) {
            given_up.get_or_insert(error.code);
            continue;
        }
        let message = if surveying {
            format!("{error}. {GOES_ON}")
        } else {
            error.message
        };
        return Err(Failure::new(error.code, message));
    };
    drop(progress);
    if let SurveyEnd::Holding(_, stored) = result.end {
        if let Some(message) = stored.replacing(load().stored) {
            (session.note)(&message);
        }
        session.link.share(stored);
        store(state, stored).map_err(|problem| {
            unwritable(format!(
                "the receiver holds {}, but {problem}",
                stored.position
            ))
        })?;
    }
    if let Some(shortfall) = &result.shortfall {
        (session.note)(&format!("gt87: warning: {shortfall}"));
    }
    Ok(result)
}

/// The position goes first: if survey.json then stays unfinished, the position is only stored again.
fn store(state: &StateDir, stored: StoredPosition) -> Result<(), String> {
    if state.load() != Ok(Some(stored)) {
        state.store(&stored)?;
    }
    match state.load::<OperatorSurvey>() {
        Ok(survey) if survey.is_none_or(|survey| !survey.unfinished) => Ok(()),
        _ => state.store(&OperatorSurvey::default()),
    }
}

fn unwritable(problem: String) -> Failure {
    Failure::new(Code::CantCreate, problem)
}

fn no_fix(waited: Span, seen: &Observed) -> Failure {
    let mut message = format!(
        "the receiver has had no fix for {}. Check the antenna, its cable and its view of the sky",
        duration(waited)
    );
    if seen.is_holding() {
        let Caution {
            meaning, remedy, ..
        } = Caution::held_without_fix();
        message += &format!(". Also, {meaning}. {remedy}");
    }
    Failure::new(Code::NoInput, message)
}
