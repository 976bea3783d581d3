//! The survey's phases, and the decisions in each.

mod checks;

use super::command::SurveyCommand;
use super::goal::Figures;
use super::request::{Goal, Origin, Request, SurveyEnd, SurveyError, SurveyResult};
use super::{found, height};
use crate::esip::{Command, PositionMode, Sentence, SurveyThresholds};
use crate::receiver::ShownSurvey;
use crate::receiver::position::Comparison;
use crate::receiver::snapshot::SurveySnapshot;
use crate::receiver::{Action, Configurator, Difference, FACTORY_SURVEY, Fault, Kind, Observed};
use crate::receiver::{OperatorSurvey, Position, PositionFiles, StoredPosition};
use crate::time::{Elapsed, Span};

/// TPS2 last, since only the check of a hold needs it.
const NEEDED: [Kind; 3] = [Kind::Tps3, Kind::Position, Kind::Tps2];
/// Another command writes survey.json first, and the receiver shows its survey within this.
const PAUSE_FOR_OTHER_COMMAND: Span = Span::from_secs(5);
/// How long a hold with a fix gets to show an altitude.
const ALTITUDE_WITHIN: Span = Span::from_secs(10);
/// Throwing away a survey this long gives a warning.
const NOTABLE_SECONDS: u32 = 600;
const NO_ALTITUDE: &str = "the receiver has a fix but gives no altitude in GNS or GGA";
const SURVEY_LOST: &str = "the survey is lost: the receiver is back in the 8-hour one that it starts after a power loss. \
    Run `gt87 survey` without --wait";
/// How long a held position gets to show a sound accuracy estimate.
const SUSPECT_AFTER: Span = Span::from_secs(15);
/// The sentences show the held position for a moment after the hold has ended.
const LIVE_FIX_AFTER: Span = Span::from_secs(2);
/// How often a survey is begun again because the receiver lost its settings.
const MOST_STARTS: u8 = 4;

enum Phase {
    Deciding,
    /// Checking a position against the live one before holding it.
    Comparing(Origin, StoredPosition, Comparison, SurveySnapshot),
    Starting(SurveyCommand, SurveyThresholds),
    SettingHold(SurveyCommand, Origin, StoredPosition),
    /// Going back to the hold that was ended to check a position, which failed for this reason.
    PuttingBack(SurveyCommand, Position, String),
    /// With the limits that it last showed.
    Surveying(SurveyThresholds),
    /// Checking a hold that was found.
    Verifying,
}

pub struct Surveyor {
    /// For the caller to take after each poll.
    pub actions: Vec<Action>,
    request: Request,
    /// A position that was given above the ellipsoid. The request has it above sea level, once known.
    ellipsoidal: Option<Position>,
    /// The hold that was ended in order to see the live fix.
    released: Option<Position>,
    /// The survey's figures when it was last seen running.
    last_figures: Figures,
    files: PositionFiles,
    phase: Phase,
    sentences: Configurator,
    starts: u8,
    paused_until: Elapsed,
    /// The survey's counter, and when it or anything else last showed a fix.
    last_progress: (u32, Elapsed),
}

type PollResult = Result<Option<SurveyEnd>, SurveyError>;

impl Surveyor {
    pub fn new(request: Request, files: PositionFiles, now: Elapsed) -> Self {
        Self {
            actions: Vec::new(),
            request,
            ellipsoidal: match request.goal {
                Goal::Hold(given) if request.ellipsoidal => Some(given),
                _ => None,
            },
            released: None,
            last_figures: Figures::default(),
            files,
            phase: Phase::Deciding,
            sentences: Configurator::default(),
            starts: 0,
            paused_until: now,
            last_progress: (0, now),
        }
    }

    pub fn is_surveying(&self) -> bool {
        matches!(self.phase, Phase::Surveying(_))
    }

    /// Until it has acted, what another command writes can change what is right to do.
    pub fn reload(&mut self, load: impl FnOnce() -> PositionFiles, now: Elapsed) {
        let is_deciding = matches!(
            self.phase,
            Phase::Deciding | Phase::Comparing(..) | Phase::Verifying
        );
        if is_deciding && self.starts == 0 {
            let files = load();
            if files != self.files {
                (self.files, self.phase) = (files, Phase::Deciding);
                self.paused_until = now + PAUSE_FOR_OTHER_COMMAND;
            }
        }
    }

    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        self.sentences.sentence(sentence, now);
        if let Phase::Starting(command, _)
        | Phase::SettingHold(command, ..)
        | Phase::PuttingBack(command, ..) = &mut self.phase
        {
            command.exchange.sentence(sentence, now);
        }
    }

    pub fn poll(
        &mut self,
        seen: &Observed,
        now: Elapsed,
    ) -> Result<Option<SurveyResult>, SurveyError> {
        let end = self.advance(seen, now)?;
        Ok(end
            .zip(seen.survey.as_ref())
            .map(|(end, survey)| self.result(end, survey)))
    }

    fn result(&self, end: SurveyEnd, survey: &ShownSurvey) -> SurveyResult {
        let limits = match (self.request.goal, &self.phase) {
            (Goal::Hold(_), _) => SurveyThresholds::default(),
            (Goal::Survey(limits), _) => limits,
            (Goal::Running, Phase::Surveying(limits))
                if !matches!(end, SurveyEnd::Holding(Origin::Restored, _)) =>
            {
                *limits
            }
            (Goal::Running, _) => survey.thresholds(),
        };
        let changed = match end {
            SurveyEnd::Holding(Origin::Kept, kept) => kept.replacing(self.files.stored).is_some(),
            SurveyEnd::Holding(origin, _) | SurveyEnd::Unstored(origin, ..) => {
                origin != Origin::Kept
            }
            SurveyEnd::Surveying => self.starts > 0,
        };
        SurveyResult {
            end,
            changed,
            shortfall: figures(end, survey).and_then(|figures| figures.shortfall(limits)),
        }
    }

    fn advance(&mut self, seen: &Observed, now: Elapsed) -> PollResult {
        self.switch_sentences_on(seen, now)?;
        let Some(survey) = seen
            .survey
            .as_ref()
            .filter(|_| seen.is_talking(now) && seen.is_on(Kind::Tps3))
        else {
            return Ok(None);
        };
        self.check_progress(seen, survey, now)?;
        match &mut self.phase {
            Phase::Deciding if now < self.paused_until => Ok(None),
            Phase::Deciding => self.decide(seen, survey),
            Phase::Comparing(.., before) if before.has_changed(seen, survey) => {
                self.phase = Phase::Deciding;
                Ok(None)
            }
            Phase::Comparing(origin, wanted, comparison, _) => {
                let (origin, wanted) = (*origin, *wanted);
                let distance =
                    comparison.distance(wanted.position, seen.position, Comparison::FIXES);
                distance.map_or(Ok(None), |metres| {
                    self.compared(origin, wanted, metres, seen, survey)
                })
            }
            Phase::Starting(command, ours) => {
                let not_begun = Action::StoreOperatorSurvey(self.files.operator_survey);
                let (ours, unchanged) = (*ours, !command.before.has_changed(seen, survey));
                let shown = command.shows_survey(ours, seen, survey);
                match command.run(shown, now, &mut self.actions) {
                    Ok(true) if unchanged && seen.is_holding() => {
                        let warning =
                            "the receiver acknowledged the survey, but its hold looks as before";
                        self.actions
                            .extend([Action::Warn(warning.into()), not_begun]);
                        self.phase = Phase::Verifying;
                        Ok(None)
                    }
                    Ok(true) if self.released.is_some() => {
                        (self.phase, self.paused_until) = (Phase::Deciding, now + LIVE_FIX_AFTER);
                        Ok(None)
                    }
                    Ok(true) => self.follow(seen, ours),
                    Ok(false) => Ok(None),
                    Err(fault) => {
                        // survey.json goes on naming the survey only if that may be running all the same.
                        if fault == Fault::Refused
                            || (unchanged && !command.before.could_hide(ours))
                        {
                            self.actions.push(not_begun);
                        }
                        Err(command.error(fault))
                    }
                }
            }
            Phase::SettingHold(command, origin, wanted) => {
                let shown = command.shows_hold(wanted.position, seen);
                match command.run(shown, now, &mut self.actions) {
                    Ok(done) => Ok(done.then_some(SurveyEnd::Holding(*origin, *wanted))),
                    Err(fault) => Err(command.hold_error(fault, wanted.position, seen)),
                }
            }
            Phase::PuttingBack(command, old, refusal) => {
                let shown = command.shows_hold(*old, seen);
                let outcome = match command.run(shown, now, &mut self.actions) {
                    Ok(false) => return Ok(None),
                    Ok(true) => "The receiver holds its earlier position again",
                    Err(_) => {
                        "The receiver did not take its earlier position back, and is surveying"
                    }
                };
                self.actions
                    .push(Action::StoreOperatorSurvey(self.files.operator_survey));
                Err(SurveyError::Conflict(format!("{refusal}. {outcome}")))
            }
            &mut Phase::Surveying(followed) if seen.is_holding() => {
                self.finish(followed, seen, survey, now)
            }
            &mut Phase::Surveying(followed) => self.watch(followed, seen, survey),
            Phase::Verifying => self.verify(seen, survey, now),
        }
    }

    fn switch_sentences_on(&mut self, seen: &Observed, now: Elapsed) -> Result<(), SurveyError> {
        let needed = &NEEDED[..NEEDED.len() - usize::from(!matches!(self.phase, Phase::Verifying))];
        let (differences, mut actions) = (Difference::sentences(needed, seen), Vec::new());
        self.sentences.poll(&differences, seen, now, &mut actions);
        // A failure is told once, where it matters.
        actions.retain(|action| !matches!(action, Action::Warn(_)));
        self.actions.append(&mut actions);
        // A survey needs no GNS to reach hold.
        let needs_gns = matches!(self.phase, Phase::Comparing(..)) || self.ellipsoidal.is_some();
        let mut failures = self.sentences.failures();
        let failure = failures.find(|(names, _)| needs_gns || *names != ["GNS"]);
        failure.map_or(Ok(()), |(_, failure)| {
            Err(SurveyError::Command(failure.into()))
        })
    }

    fn check_progress(
        &mut self,
        seen: &Observed,
        survey: &ShownSurvey,
        now: Elapsed,
    ) -> Result<(), SurveyError> {
        let (count, since) = self.last_progress;
        let is_counting = self.is_surveying() && !seen.is_holding();
        let progresses = match self.phase {
            _ if is_counting => survey.survey_seconds != count,
            Phase::Starting(..) | Phase::SettingHold(..) | Phase::PuttingBack(..) => true,
            _ => seen.position.is_some(),
        };
        if progresses {
            self.last_progress = (survey.survey_seconds, now);
        }
        if progresses || now - since <= self.request.fix_timeout {
            return Ok(());
        }
        Err(match (seen.has_fix, is_counting) {
            (false, _) => SurveyError::NoFix,
            (true, true) => SurveyError::Command(format!(
                "the receiver has a fix, but its survey has stopped counting at {count} s. \
                 It may have too few satellites; see `gt87 receiver show` for its masks"
            )),
            (true, false) => {
                SurveyError::Command(format!("{NO_ALTITUDE}. See `gt87 receiver show`"))
            }
        })
    }

    fn decide(&mut self, seen: &Observed, survey: &ShownSurvey) -> PollResult {
        if let Some(given) = self.ellipsoidal {
            let Some(given) = height::from_ellipsoidal(given, self.request.force, seen)? else {
                return Ok(None);
            };
            self.request.goal = Goal::Hold(given);
        }
        let (operator_survey, is_running) = (self.files.operator_survey, is_running(survey));
        let replace = self.request.replace;
        let is_operators =
            is_running && (!seen.looks_factory_fresh() || operator_survey.like_factory);
        let lost = self
            .files
            .stored
            .filter(|_| seen.looks_factory_fresh() && !operator_survey.unfinished)
            .filter(|&stored| !self.must_replace(Figures::of(stored)));
        let before = SurveySnapshot::new(seen, survey);
        let compare =
            |origin, wanted| Phase::Comparing(origin, wanted, Comparison::default(), before);
        self.phase = match (self.request.goal, lost) {
            // The held position may be all that a forced survey changes.
            _ if seen.is_holding() && !seen.knows(&[Kind::Position]) => Phase::Deciding,
            (Goal::Survey(thresholds), _) if self.request.force => {
                return self.start(thresholds, seen, survey);
            }
            (Goal::Hold(_), _) if self.request.force && !seen.knows(&[Kind::Position]) => {
                Phase::Deciding
            }
            (Goal::Hold(given), _) if self.request.force => {
                self.check_height(given, seen);
                set_hold(Origin::Given, StoredPosition::given(given), before)?
            }
            _ if seen.is_holding() => Phase::Verifying,
            (Goal::Hold(_), _) if is_operators && !replace => return Err(running_conflict(survey)),
            (Goal::Hold(given), _) => compare(Origin::Given, StoredPosition::given(given)),
            (Goal::Running, _) if is_running && !is_operators && operator_survey.unfinished => {
                return Err(SurveyError::Conflict(SURVEY_LOST.into()));
            }
            (Goal::Running, _) if is_running => return self.follow(seen, survey.thresholds()),
            (Goal::Running, _) => {
                let message = "no survey is running: the receiver is in navigation mode. Run `gt87 survey` without --wait";
                return Err(SurveyError::Conflict(message.into()));
            }
            (Goal::Survey(_), Some(stored)) => compare(Origin::Restored, stored),
            (Goal::Survey(thresholds), None) if is_running && thresholds == survey.thresholds() => {
                self.actions
                    .push(Action::Inform("this survey is already running".into()));
                let begun = OperatorSurvey::begun(Some(thresholds));
                self.actions.push(Action::StoreOperatorSurvey(begun));
                return self.follow(seen, thresholds);
            }
            (Goal::Survey(_), None) if is_operators && !replace => {
                return Err(running_conflict(survey));
            }
            (Goal::Survey(thresholds), None) => return self.start(thresholds, seen, survey),
        };
        if matches!(self.phase, Phase::SettingHold(..)) {
            self.actions.extend(discarding(survey));
        }
        Ok(None)
    }

    /// Whether a finished survey is too weak to be kept.
    fn must_replace(&self, figures: Figures) -> bool {
        self.request.replace
            && matches!(self.request.goal, Goal::Survey(limits) if !figures.reach(limits))
    }

    fn start(
        &mut self,
        ours: SurveyThresholds,
        seen: &Observed,
        survey: &ShownSurvey,
    ) -> PollResult {
        self.starts += 1;
        self.actions.extend(discarding(survey));
        let begun = OperatorSurvey::begun(Some(ours));
        self.actions.push(Action::StoreOperatorSurvey(begun));
        let command = SurveyCommand::survey(ours, SurveySnapshot::new(seen, survey))?;
        self.phase = Phase::Starting(command, ours);
        Ok(None)
    }

    fn follow(&mut self, seen: &Observed, thresholds: SurveyThresholds) -> PollResult {
        self.phase = Phase::Surveying(thresholds);
        Ok((!self.request.wait && !seen.is_holding()).then_some(SurveyEnd::Surveying))
    }

    fn watch(
        &mut self,
        followed: SurveyThresholds,
        seen: &Observed,
        survey: &ShownSurvey,
    ) -> PollResult {
        self.last_figures = Figures::shown(survey);
        let is_lost = followed != FACTORY_SURVEY && seen.looks_factory_fresh();
        match self.request.goal {
            Goal::Survey(_) if is_lost && self.starts >= MOST_STARTS => {
                let message = "the receiver keeps losing its settings. Check its power supply";
                Err(SurveyError::Command(message.into()))
            }
            Goal::Survey(ours) if is_lost => {
                self.actions.push(Action::Warn(
                    "the receiver has lost its settings; starting the survey again".into(),
                ));
                self.start(ours, seen, survey)
            }
            _ if is_lost => Err(SurveyError::Conflict(SURVEY_LOST.into())),
            Goal::Survey(ours) if ours != survey.thresholds() => Err(running_conflict(survey)),
            _ if !is_running(survey) => Err(SurveyError::Conflict(
                "the survey was stopped by another command. Run `gt87 survey` again".into(),
            )),
            _ => self.follow(seen, survey.thresholds()),
        }
    }

    /// The survey that was being followed has ended in hold.
    fn finish(
        &mut self,
        followed: SurveyThresholds,
        seen: &Observed,
        survey: &ShownSurvey,
        now: Elapsed,
    ) -> PollResult {
        let Some(held) = seen.held() else {
            return Ok(self.without_altitude(Origin::Surveyed, seen, now));
        };
        // The daemon ends the factory's survey by putting the position back.
        let was_put_back = followed == FACTORY_SURVEY
            && self.request.goal == Goal::Running
            && self.files.stored.is_some()
            && !self.files.operator_survey.unfinished
            && survey.thresholds() == SurveyThresholds::default();
        Ok(Some(if was_put_back {
            let stored = found::kept(held, survey, &self.request, &self.files, &mut self.actions)?;
            SurveyEnd::Holding(Origin::Restored, stored)
        } else {
            let mut stored = found::surveyed(held, survey, &mut self.actions);
            if !survey.shows_figures() && survey.survey_seconds == 0 {
                let implied = Figures::implied(followed, self.last_figures);
                (stored.surveyed_seconds, stored.sigma_m) = (implied.seconds, implied.sigma_m);
            }
            SurveyEnd::Holding(Origin::Surveyed, stored)
        }))
    }

    fn verify(&mut self, seen: &Observed, survey: &ShownSurvey, now: Elapsed) -> PollResult {
        if !seen.is_holding() {
            self.phase = Phase::Deciding;
            return Ok(None);
        }
        let before = self.actions.len();
        if let (Goal::Hold(given), Some(held)) = (self.request.goal, seen.held())
            && !found::holds(held, &self.request, &self.files).is_same_as(given)
        {
            return self.replace_hold(given, held, seen, survey);
        }
        let ending = match seen.held() {
            Some(held) => {
                let (request, files) = (&self.request, &self.files);
                let kept = found::kept(held, survey, request, files, &mut self.actions)?;
                Some(SurveyEnd::Holding(Origin::Kept, kept))
            }
            None if matches!(self.request.goal, Goal::Hold(_)) => None,
            None => self.without_altitude(Origin::Kept, seen, now),
        };
        let suspect = seen.suspect_hold();
        let weak = ending
            .and_then(|end| figures(end, survey))
            .filter(|&it| self.must_replace(it));
        let is_wrong = self.request.replace && suspect > Some(SUSPECT_AFTER);
        // Only once: a receiver may acknowledge a survey and stay as it is.
        if let Goal::Survey(limits) = self.request.goal
            && (weak.is_some() || is_wrong)
            && self.starts == 0
        {
            self.actions.truncate(before);
            let flaw = weak.map_or("seems to be wrong".into(), Figures::describe);
            self.actions.push(Action::Inform(format!(
                "surveying again, since the held position {flaw}"
            )));
            return self.start(limits, seen, survey);
        }
        if suspect.is_none() && seen.is_on(Kind::Tps2) {
            return Ok(ending);
        }
        // The warnings go only with the ending that they are about.
        self.actions.truncate(before);
        if suspect > Some(SUSPECT_AFTER) {
            return Err(SurveyError::Conflict(seen.suspicion()));
        }
        Ok(None)
    }

    /// Ends in a hold whose altitude is not going to show.
    fn without_altitude(
        &mut self,
        origin: Origin,
        seen: &Observed,
        now: Elapsed,
    ) -> Option<SurveyEnd> {
        let (latitude, longitude) = seen
            .ground
            .filter(|_| seen.has_fix && seen.position.is_none())?;
        let cause = match self.sentences.failures().next() {
            Some((_, failure)) => failure,
            None if seen.is_on(Kind::Position) => NO_ALTITUDE,
            None => return None,
        };
        (now - seen.holding_since()? > ALTITUDE_WITHIN).then(|| {
            self.actions.push(Action::Warn(format!(
                "{cause}. Without an altitude the position is not stored, and will not be put back after a power loss"
            )));
            SurveyEnd::Unstored(origin, latitude, longitude)
        })
    }
}

fn figures(end: SurveyEnd, survey: &ShownSurvey) -> Option<Figures> {
    match end {
        SurveyEnd::Holding(_, stored) => Some(Figures::of(stored)),
        SurveyEnd::Unstored(..) => Some(Figures::shown(survey)),
        SurveyEnd::Surveying => None,
    }
}

fn is_running(survey: &ShownSurvey) -> bool {
    matches!(
        survey.position_mode,
        PositionMode::SelfSurvey | PositionMode::ContinualSurvey
    )
}

fn running_conflict(survey: &ShownSurvey) -> SurveyError {
    SurveyError::Conflict(format!(
        "another survey is running, and has {} s of data. Use --wait to wait for it, or --replace or --force to throw it away",
        survey.survey_seconds
    ))
}

/// The warning about a running survey that is about to be thrown away.
fn discarding(survey: &ShownSurvey) -> Option<Action> {
    let (minutes, sigma) = (
        survey.survey_seconds / 60,
        survey
            .spread_m
            .map(|it| format!(" and sigma {it} m"))
            .unwrap_or_default(),
    );
    (is_running(survey) && survey.survey_seconds >= NOTABLE_SECONDS).then(|| {
        Action::Warn(format!(
            "throwing away the running survey, with {}h {}m of data{sigma}",
            minutes / 60,
            minutes % 60
        ))
    })
}

fn set_hold(
    origin: Origin,
    wanted: StoredPosition,
    before: SurveySnapshot,
) -> Result<Phase, SurveyError> {
    let command = SurveyCommand::new(&Command::hold(wanted.position), before)?;
    Ok(Phase::SettingHold(command, origin, wanted))
}
