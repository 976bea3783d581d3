//! `gt87 survey` as a state machine: from whatever the receiver is doing to position hold.

use super::position::{Comparison, thresholds_of};
use super::{
    Action, Configurator, Difference, Exchange, Fault, Kind, Observed, Position, Progress,
};
use super::{Records, StoredPosition, SurveyMark};
use crate::esip::{Command, PositionMode, Sentence, Survey, SurveyThresholds, Tps3};
use crate::time::{Elapsed, Span};
use serde::Serialize;

const NEEDED: [Kind; 2] = [Kind::Tps3, Kind::Position];
/// A command that was acknowledged this long ago is in the latest TPS3.
const SHOWS_AFTER: Span = Span::from_millis(2500);
/// How long a held position gets to show a sound accuracy estimate.
const SUSPECT_AFTER: Span = Span::from_secs(15);
/// How often a survey is begun again because the receiver lost its settings.
const MOST_STARTS: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Survey(SurveyThresholds),
    Hold(Position),
    /// Whatever survey is running.
    Running,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub goal: Goal,
    /// Throw away a finished or running survey, and check nothing.
    pub force: bool,
    /// Go on until hold, and not only until the survey has begun.
    pub wait: bool,
    pub fix_timeout: Span,
    pub tolerance_m: f64,
}

/// How the receiver came to its position. The names are part of the JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    Surveyed,
    Given,
    /// It was in hold already.
    Kept,
    /// It had lost the stored position, which was put back.
    Restored,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Holding(Origin, StoredPosition),
    Surveying,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Setback {
    NoFix,
    /// The receiver did not do as told.
    Command(String),
    /// Going on would lose something or hold a wrong position.
    Conflict(String),
}

enum Phase {
    Looking,
    /// Checking a position against the live one before holding it.
    Comparing(Origin, StoredPosition, Comparison),
    /// With the survey as it was before.
    Starting(Exchange, Tps3),
    Fixing(Exchange, Origin, StoredPosition),
    Surveying,
    /// Checking a hold that was found.
    Verifying,
}

pub struct Surveyor {
    request: Request,
    records: Records,
    phase: Phase,
    sentences: Configurator,
    starts: u8,
    /// The survey's counter, and when it or anything else last showed a fix.
    last_progress: (u32, Elapsed),
}

type Polled = Result<Option<Ending>, Setback>;

impl Surveyor {
    pub fn new(request: Request, records: Records, now: Elapsed) -> Self {
        Self {
            request,
            records,
            phase: Phase::Looking,
            sentences: Configurator::default(),
            starts: 0,
            last_progress: (0, now),
        }
    }

    pub fn is_surveying(&self) -> bool {
        matches!(self.phase, Phase::Surveying)
    }

    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        self.sentences.sentence(sentence, now);
        if let Phase::Starting(exchange, _) | Phase::Fixing(exchange, ..) = &mut self.phase {
            exchange.sentence(sentence, now);
        }
    }

    pub fn poll(&mut self, seen: &Observed, now: Elapsed, out: &mut Vec<Action>) -> Polled {
        self.sentences
            .poll(&Difference::sentences(&NEEDED, seen), seen, now, out);
        if let Some((_, failure)) = self.sentences.failures().next() {
            return Err(Setback::Command(failure.into()));
        }
        let Some(survey) = seen
            .survey
            .as_ref()
            .filter(|_| seen.is_talking(now) && seen.is_on(Kind::Tps3))
        else {
            return Ok(None);
        };
        self.check_fix(seen, survey, now)?;
        match &mut self.phase {
            Phase::Looking => self.decide(seen, survey, out),
            Phase::Comparing(origin, wanted, comparison) => {
                let (origin, wanted) = (*origin, *wanted);
                let distance = comparison.distance(wanted.position, seen, Comparison::FIXES);
                distance.map_or(Ok(None), |metres| {
                    self.compared(origin, wanted, metres, survey, out)
                })
            }
            Phase::Starting(exchange, before) => {
                let is_fresh = survey.position_mode != before.position_mode
                    || thresholds_of(survey) != thresholds_of(before)
                    || survey.survey_seconds < before.survey_seconds
                    || has_had_time_to_show(exchange, seen);
                // A short survey can be over by the next TPS3, and hold need not show its limits.
                let is_ours = self.request.goal == Goal::Survey(thresholds_of(survey))
                    || (seen.is_holding()
                        && is_running(before)
                        && exchange.accepted_at().is_some());
                let shown = is_fresh && is_ours;
                match run(exchange, shown, now, out) {
                    Ok(true) => self.follow(seen),
                    Ok(false) => Ok(None),
                    Err((fault, message)) => {
                        // After any other fault the survey may be running all the same.
                        if fault == Fault::Refused {
                            out.push(Action::StoreMark(self.records.mark));
                        }
                        Err(Setback::Command(message))
                    }
                }
            }
            Phase::Fixing(exchange, origin, wanted) => {
                let shown = match seen.held_position() {
                    Some(held) => held.is_same_as(wanted.position),
                    None => seen.is_holding() && has_had_time_to_show(exchange, seen),
                };
                let done = run(exchange, shown, now, out)
                    .map_err(|(_, message)| Setback::Command(message))?;
                Ok(done.then_some(Ending::Holding(*origin, *wanted)))
            }
            Phase::Surveying => self.watch(seen, survey, out),
            Phase::Verifying => self.verify(seen, survey),
        }
    }

    fn check_fix(&mut self, seen: &Observed, survey: &Tps3, now: Elapsed) -> Result<(), Setback> {
        let (count, since) = self.last_progress;
        let progresses = match self.phase {
            Phase::Surveying if !seen.is_holding() => survey.survey_seconds != count,
            Phase::Starting(..) | Phase::Fixing(..) => true,
            _ => seen.position.is_some(),
        };
        if progresses {
            self.last_progress = (survey.survey_seconds, now);
        } else if now - since > self.request.fix_timeout {
            return Err(Setback::NoFix);
        }
        Ok(())
    }

    fn decide(&mut self, seen: &Observed, survey: &Tps3, out: &mut Vec<Action>) -> Polled {
        let is_running = is_running(survey);
        let is_operators =
            is_running && (!seen.looks_factory_fresh() || self.records.mark.like_factory);
        let lost = self
            .records
            .stored
            .filter(|_| seen.looks_factory_fresh() && !self.records.mark.unfinished);
        let compare = |origin, wanted| Phase::Comparing(origin, wanted, Comparison::default());
        self.phase = match (self.request.goal, lost) {
            (Goal::Survey(thresholds), _) if self.request.force => {
                return self.start(thresholds, survey, out);
            }
            (Goal::Hold(given), _) if self.request.force => {
                fix(Origin::Given, StoredPosition::given(given))?
            }
            _ if seen.is_holding() => Phase::Verifying,
            (Goal::Hold(_), _) if is_operators => return Err(running_conflict(survey)),
            (Goal::Hold(given), _) => compare(Origin::Given, StoredPosition::given(given)),
            (Goal::Running, _) if is_running => return self.follow(seen),
            (Goal::Running, _) => {
                let message = "no survey is running: the receiver is in navigation mode. Run `gt87 survey` without --wait";
                return Err(Setback::Conflict(message.into()));
            }
            (Goal::Survey(_), Some(stored)) => compare(Origin::Restored, stored),
            (Goal::Survey(thresholds), None)
                if is_running && thresholds == thresholds_of(survey) =>
            {
                out.push(Action::Inform("this survey is already running".into()));
                out.push(Action::StoreMark(SurveyMark::begun(Some(thresholds))));
                return self.follow(seen);
            }
            (Goal::Survey(_), None) if is_operators => return Err(running_conflict(survey)),
            (Goal::Survey(thresholds), None) => return self.start(thresholds, survey, out),
        };
        Ok(None)
    }

    fn start(
        &mut self,
        thresholds: SurveyThresholds,
        before: &Tps3,
        out: &mut Vec<Action>,
    ) -> Polled {
        self.starts += 1;
        let command = Command::Survey(Survey {
            // This mode carries on after a power cycle, given a backup battery.
            mode: PositionMode::ContinualSurvey,
            thresholds: Some(thresholds),
            position: None,
        });
        out.push(Action::StoreMark(SurveyMark::begun(Some(thresholds))));
        self.phase = Phase::Starting(exchange_of(&command)?, before.clone());
        Ok(None)
    }

    fn follow(&mut self, seen: &Observed) -> Polled {
        self.phase = Phase::Surveying;
        Ok((!self.request.wait && !seen.is_holding()).then_some(Ending::Surveying))
    }

    fn compared(
        &mut self,
        origin: Origin,
        wanted: StoredPosition,
        metres: f64,
        survey: &Tps3,
        out: &mut Vec<Action>,
    ) -> Polled {
        match self.request.goal {
            _ if metres <= self.request.tolerance_m => self.phase = fix(origin, wanted)?,
            Goal::Survey(thresholds) => {
                out.push(Action::Warn(format!(
                    "the antenna has moved: it is {metres:.0} m from the stored position, so it is surveyed again"
                )));
                return self.start(thresholds, survey, out);
            }
            _ => {
                return Err(Setback::Conflict(format!(
                    "the given position is {metres:.0} m from the receiver's own fix, and would give wrong time. \
                     Check the signs and that the altitude is above sea level, or add --force"
                )));
            }
        }
        Ok(None)
    }

    fn watch(&mut self, seen: &Observed, survey: &Tps3, out: &mut Vec<Action>) -> Polled {
        if seen.is_holding() {
            return Ok(seen.held_position().map(|held| match self.records.stored {
                // The daemon has ended the factory's survey by putting the position back.
                Some(stored)
                    if self.is_unclaimed()
                        && stored.position.is_same_as(held)
                        && thresholds_of(survey) == SurveyThresholds::default() =>
                {
                    Ending::Holding(Origin::Restored, stored)
                }
                _ => Ending::Holding(Origin::Surveyed, StoredPosition::surveyed(held, survey)),
            }));
        }
        match self.request.goal {
            Goal::Survey(ours) if ours != thresholds_of(survey) && seen.looks_factory_fresh() => {
                if self.starts >= MOST_STARTS {
                    let message = "the receiver keeps losing its settings. Check its power supply";
                    return Err(Setback::Command(message.into()));
                }
                out.push(Action::Warn(
                    "the receiver has lost its settings; starting the survey again".into(),
                ));
                self.start(ours, survey, out)
            }
            Goal::Survey(ours) if ours != thresholds_of(survey) => Err(running_conflict(survey)),
            _ if !is_running(survey) => Err(Setback::Conflict(
                "the survey was stopped by another command. Run `gt87 survey` again".into(),
            )),
            _ => Ok(None),
        }
    }

    /// No operator began the survey that is being followed.
    fn is_unclaimed(&self) -> bool {
        self.request.goal == Goal::Running && !self.records.mark.unfinished
    }

    fn verify(&mut self, seen: &Observed, survey: &Tps3) -> Polled {
        if !seen.is_holding() {
            self.phase = Phase::Looking;
        }
        let Some(held) = seen.held_position() else {
            return Ok(None);
        };
        if let Goal::Hold(given) = self.request.goal
            && !given.is_same_as(held)
        {
            return Err(Setback::Conflict(format!(
                "the receiver already holds {held}, which is {:.0} m from the given position. Add --force to replace it",
                given.metres_from(held)
            )));
        }
        match seen.suspect_hold() {
            Some(lasted) if lasted > SUSPECT_AFTER => Err(Setback::Conflict(seen.suspicion())),
            Some(_) => Ok(None),
            None => {
                // A position that was put back has been rounded; the stored one has not.
                let unfinished = self.records.mark.unfinished;
                let stored = self
                    .records
                    .stored
                    .filter(|stored| !unfinished && stored.position.is_same_as(held));
                let kept = stored.unwrap_or_else(|| StoredPosition::surveyed(held, survey));
                Ok(Some(Ending::Holding(Origin::Kept, kept)))
            }
        }
    }
}

fn is_running(survey: &Tps3) -> bool {
    matches!(
        survey.position_mode,
        PositionMode::SelfSurvey | PositionMode::ContinualSurvey
    )
}

fn running_conflict(survey: &Tps3) -> Setback {
    Setback::Conflict(format!(
        "another survey is running, and has {} s of data. Use --wait to wait for it, or --force to throw it away",
        survey.survey_seconds
    ))
}

fn exchange_of(command: &Command) -> Result<Exchange, Setback> {
    command
        .body()
        .map(Exchange::new)
        .map_err(|error| Setback::Conflict(error.to_string()))
}

fn fix(origin: Origin, wanted: StoredPosition) -> Result<Phase, Setback> {
    Ok(Phase::Fixing(
        exchange_of(&wanted.position.hold_command())?,
        origin,
        wanted,
    ))
}

fn has_had_time_to_show(exchange: &Exchange, seen: &Observed) -> bool {
    let times = exchange.accepted_at().zip(seen.last_seen(Kind::Tps3));
    times.is_some_and(|(accepted, shown)| shown - accepted > SHOWS_AFTER)
}

/// Whether the exchange is done.
fn run(
    exchange: &mut Exchange,
    shown: bool,
    now: Elapsed,
    out: &mut Vec<Action>,
) -> Result<bool, (Fault, String)> {
    match exchange.poll(now, Some(shown)) {
        Progress::Send(body) => out.push(Action::send(body)),
        Progress::Waiting => {}
        Progress::Done => return Ok(true),
        Progress::Failed(fault) => return Err((fault, fault.explain(exchange.body()))),
    }
    Ok(false)
}
