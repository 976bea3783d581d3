//! What is optional: the cable delay, the survey and the history.

use super::dialogue::Dialogue;
use super::keys::Keys;
use super::options::{Options, survey_minutes};
use crate::base::exit::Outcome;
use crate::base::stored::StateDir;
use crate::config::{Settings, file};
use crate::receiver::{OperatorSurvey, StoredPosition};

/// An offer is made until it has been taken up, so a second run has less to ask.
#[derive(Default)]
pub struct Offers {
    pub survey_minutes: Option<u32>,
    /// Those that were passed over: the words after `gt87` that take one up, and what for.
    pub left: Vec<(&'static str, &'static str)>,
}

pub fn make(
    options: &Options,
    settings: &Settings,
    keys: &mut Keys,
    dialogue: &Dialogue,
) -> Outcome<Offers> {
    let mut offers = Offers {
        survey_minutes: options.survey,
        ..Offers::default()
    };
    if !settings.receiver.read_only {
        offers.cable_delay(keys, dialogue)?;
        offers.survey(settings, dialogue)?;
    }
    offers.history(keys, dialogue)?;
    Ok(offers)
}

impl Offers {
    fn cable_delay(&mut self, keys: &mut Keys, dialogue: &Dialogue) -> Outcome {
        const KEY: &str = "cable-delay";
        if !keys.values(KEY).is_empty() {
            return Ok(());
        }
        let explanation = "The antenna's cable delays the time by about 5 ns a metre, and the receiver can make up for that.";
        let question = "Cable delay, such as 150ns or 30m@RG-58?";
        match dialogue.offer(explanation, question, |answer| checked(KEY, answer))? {
            Some(delay) => keys.set(KEY, delay),
            None => (self.left).push((
                "setup --cable-delay 30m@RG-58",
                "make up for the antenna's cable",
            )),
        }
        Ok(())
    }

    fn history(&mut self, keys: &mut Keys, dialogue: &Dialogue) -> Outcome {
        const KEY: &str = "history";
        if !keys.values(KEY).is_empty() {
            return Ok(());
        }
        let explanation = "A history of each second shows later what was served, and how steady the clock was. A day takes 6 MB.";
        let question = "Keep a history for how long, such as 7d?";
        let parse = |answer: &str| match answer.to_ascii_lowercase().as_str() {
            "y" | "yes" => Ok("7d".into()),
            _ => checked(KEY, answer),
        };
        match dialogue.offer(explanation, question, parse)? {
            Some(keep) => keys.set(KEY, keep),
            None => (self.left).push(("setup --history 7d", "keep a history of each second")),
        }
        Ok(())
    }

    fn survey(&mut self, settings: &Settings, dialogue: &Dialogue) -> Outcome {
        let state = StateDir(settings.location.state_dir());
        let is_begun = |survey: OperatorSurvey| survey.unfinished;
        if self.survey_minutes.is_some()
            || matches!(state.load::<StoredPosition>(), Ok(Some(_)))
            || state.load().ok().flatten().is_some_and(is_begun)
        {
            return Ok(());
        }
        let explanation = "A survey measures the antenna's position, which gives better time. Service goes on meanwhile.";
        let question = "Survey for how long, such as 2h?";
        self.survey_minutes = dialogue.offer(explanation, question, |answer| {
            survey_minutes(answer).map_err(|why| format!("That cannot be used: {why}"))
        })?;
        if self.survey_minutes.is_none() {
            (self.left).push(("survey --duration 2h", "survey the antenna's position"));
        }
        Ok(())
    }
}

/// The answer, if the file would take it as that key's value.
fn checked(key: &str, answer: &str) -> Result<String, String> {
    let line = format!("{key} = {}", toml_edit::Value::from(answer));
    let problem = |problem: String| problem.trim_start_matches("line 1: ").to_owned();
    file::parse(&line).map(|_| answer.into()).map_err(problem)
}
