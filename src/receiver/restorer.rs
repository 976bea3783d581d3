//! Stores the position of a finished survey, and puts it back after a power loss.

use super::ShownSurvey;
use super::hold::{Held, misheld};
use super::position::{Comparison, FACTORY_SURVEY};
use super::snapshot::SurveySnapshot;
use super::{
    Action, Difference, Item, Kind, Observed, OperatorSurvey, Position, PositionFiles, SetupReport,
    StoredPosition,
};
use crate::esip::{Command, PositionMode, Survey};
use crate::time::Span;

/// Once the antenna seems to have moved, it takes this many fixes to change that verdict.
const FIXES_TO_RECHECK: u32 = 60;
/// The accuracy estimate is poor for a while after a first fix, too.
const SUSPECT_AFTER: Span = Span::from_secs(60);

const SURVEY_LOST: &str = "the receiver has lost its settings during an operator's survey, so the stored position is \
    not put back. It is surveying for 8 hours; `gt87 survey` can shorten that";
const SURVEY_UNFINISHED: &str = "the stored position is not put back, since survey.json says that this 8-hour survey is an operator's";

/// An operator's SURVEY command whose effect is yet to be seen.
#[derive(Debug)]
struct SentSurvey {
    survey: Survey,
    stored_before: OperatorSurvey,
    before: Option<SurveySnapshot>,
}

#[derive(Debug, Default)]
pub struct PositionRestorer {
    pub tolerance_m: f64,
    files: PositionFiles,
    possible_restarts: u32,
    /// Whether the latest TPS3 since the last possible restart showed hold.
    was_holding: Option<bool>,
    /// A survey has ended, and its position is yet to be stored.
    finished: bool,
    unconfirmed: Option<SentSurvey>,
    /// The position in the latest SURVEY command, until it has been compared with the one held.
    sent: Option<Position>,
    /// The warning, if it differed.
    misheld: Option<String>,
    /// Why survey.json keeps the stored position from being put back.
    blocked: Option<&'static str>,
    comparison: Comparison,
    /// The live position agrees with the stored one, which is to be held.
    restoring: bool,
    /// How far the receiver's position is from the stored one, and the warning about it.
    moved: Option<(f64, String)>,
    suspicion: Option<String>,
}

impl PositionRestorer {
    pub fn new(tolerance_m: f64) -> Self {
        Self {
            tolerance_m,
            ..Self::default()
        }
    }

    pub fn stored_position(&self) -> Option<Position> {
        self.files.stored.map(|stored| stored.position)
    }

    pub fn load(&mut self, files: PositionFiles, out: &mut Vec<Action>) {
        let new_problems = files
            .problems
            .iter()
            .filter(|problem| !self.files.problems.contains(problem));
        out.extend(new_problems.cloned().map(Action::Warn));
        self.files = files;
        self.reset_comparison();
    }

    /// Makes this the stored position.
    pub fn store_position(&mut self, stored: StoredPosition, out: &mut Vec<Action>) {
        if self.files.stored != Some(stored) {
            out.push(Action::Inform(format!(
                "storing the position {}",
                stored.position
            )));
        }
        out.extend(stored.replacing(self.files.stored).map(Action::Inform));
        out.push(Action::StorePosition(stored));
        self.set_operator_survey(OperatorSurvey::default(), out);
        self.files = PositionFiles {
            stored: Some(stored),
            ..PositionFiles::default()
        };
        (self.was_holding, self.finished, self.unconfirmed, self.sent) = Default::default();
        self.reset_comparison();
    }

    /// Counts from the sending, since the acknowledgement may be lost.
    pub fn operator_sent(&mut self, survey: &Survey, seen: &Observed, out: &mut Vec<Action>) {
        let shown = seen.survey.as_ref();
        let shown = shown.map(|now| SurveySnapshot::new(seen, now));
        // A repeat must not take the first attempt's survey.json for the state to go back to.
        let (stored_before, before) = match self.unconfirmed.take() {
            Some(first) if first.survey == *survey => (first.stored_before, first.before),
            _ => (self.files.operator_survey, shown),
        };
        self.unconfirmed = Some(SentSurvey {
            survey: *survey,
            stored_before,
            before,
        });
        (self.sent, self.misheld) = (survey.position, None);
        self.set_operator_survey(OperatorSurvey::begun(survey.thresholds), out);
        self.reset_comparison();
    }

    pub fn operator_was_refused(&mut self, out: &mut Vec<Action>) {
        if let Some(command) = self.unconfirmed.take() {
            self.sent = None;
            self.set_operator_survey(command.stored_before, out);
        }
    }

    /// A command that left no trace was ignored or never heard, and survey.json must not go on naming it.
    fn review_sent_survey(&mut self, seen: &Observed, survey: &ShownSurvey, out: &mut Vec<Action>) {
        let is_unclear = seen.is_holding() && seen.position.is_some() && seen.held().is_none();
        let Some(command) = self.unconfirmed.take_if(|_| !is_unclear) else {
            return;
        };
        let thresholds = command.survey.thresholds.unwrap_or(survey.thresholds());
        let may_be_obeyed = |before: SurveySnapshot| {
            before.has_changed(seen, survey)
                || match command.survey.mode {
                    PositionMode::Hold => seen.is_holding(),
                    mode => mode == survey.position_mode && before.could_hide(thresholds),
                }
        };
        if !command.before.is_none_or(may_be_obeyed) {
            self.set_operator_survey(command.stored_before, out);
        }
    }

    fn set_operator_survey(&mut self, operator_survey: OperatorSurvey, out: &mut Vec<Action>) {
        if std::mem::replace(&mut self.files.operator_survey, operator_survey) != operator_survey {
            out.push(Action::StoreOperatorSurvey(operator_survey));
        }
    }

    fn reset_comparison(&mut self) {
        (self.restoring, self.moved, self.comparison) = Default::default();
    }

    pub fn poll(&mut self, seen: &Observed, out: &mut Vec<Action>) {
        if std::mem::replace(&mut self.possible_restarts, seen.possible_restarts)
            != seen.possible_restarts
        {
            (self.was_holding, self.finished, self.restoring) = (None, false, false);
            self.comparison = Comparison::default();
        }
        let Some(survey) = &seen.survey else { return };
        self.review_sent_survey(seen, survey, out);
        let holds = seen.is_holding();
        if self.was_holding.replace(holds) == Some(false) && holds {
            self.finished = !std::mem::take(&mut self.restoring);
            // A position that could not be put back leaves the factory's survey to run out.
            if !self.finished && survey.survey_seconds < FACTORY_SURVEY.minutes * 60 {
                self.sent = self.files.stored.map(|stored| stored.position.rounded());
            }
        }
        self.note_blocking(seen, out);
        if holds {
            self.watch_hold(seen, survey, out);
        } else {
            // Every client's SURVEY is noted in survey.json, so a hold that ends without one was lost.
            (self.finished, self.sent, self.misheld, self.suspicion) = Default::default();
            self.watch_survey(seen, out);
        }
    }

    fn note_blocking(&mut self, seen: &Observed, out: &mut Vec<Action>) {
        let survey = self.files.operator_survey;
        let is_blocked =
            self.files.stored.is_some() && survey.unfinished && seen.looks_factory_fresh();
        let (why, level): (_, fn(String) -> Action) = if survey.like_factory {
            (SURVEY_UNFINISHED, Action::Inform)
        } else {
            (SURVEY_LOST, Action::Warn)
        };
        let blocked = is_blocked.then_some(why);
        if std::mem::replace(&mut self.blocked, blocked) != blocked {
            out.extend(blocked.map(|why| level(why.into())));
        }
    }

    fn watch_hold(&mut self, seen: &Observed, survey: &ShownSurvey, out: &mut Vec<Action>) {
        if seen.suspect_hold() < Some(SUSPECT_AFTER) {
            self.suspicion = None;
        } else if self.suspicion.is_none() {
            self.suspicion = Some(seen.suspicion());
            out.push(Action::Warn(seen.suspicion()));
        }
        let Some(held) = seen.held() else { return };
        if let Some(sent) = self.sent.take() {
            self.check_sent(sent, held, out);
        } else if self.finished || self.files.operator_survey.unfinished {
            self.store_position(StoredPosition::surveyed(held.position, survey), out);
        } else if let Some(stored) = self.files.stored.filter(|_| self.misheld.is_none()) {
            self.check_distance(held.position.metres_from(stored.position), out, |metres| {
                format!(
                    "the receiver holds a position {metres:.0} m from the stored one. \
                     Run `gt87 survey` to see both, or `gt87 survey --force` to measure again"
                )
            });
        }
    }

    /// What a receiver makes of a position is never stored, or its error would grow with each power loss.
    fn check_sent(&mut self, sent: Position, held: Held, out: &mut Vec<Action>) {
        let entered_hold = std::mem::take(&mut self.finished);
        let obeyed = if held.is_live {
            entered_hold
        } else {
            held.position.is_same_as(sent)
        };
        let is_stored = self.files.stored.is_some_and(|stored| {
            let stored = stored.position.rounded();
            [stored, stored.coarse()].contains(&sent.rounded())
        });
        if obeyed && !is_stored {
            return self.store_position(StoredPosition::given(sent), out);
        }
        self.set_operator_survey(OperatorSurvey::default(), out);
        self.misheld = (!obeyed && !held.is_live).then(|| misheld(held.position, sent));
        out.extend(self.misheld.clone().map(Action::Warn));
    }

    fn watch_survey(&mut self, seen: &Observed, out: &mut Vec<Action>) {
        let Some(stored) = self.candidate(seen) else {
            return self.reset_comparison();
        };
        let fixes = if self.moved.is_some() {
            FIXES_TO_RECHECK
        } else {
            Comparison::FIXES
        };
        if let Some(metres) = self.comparison.distance(stored, seen.position, fixes) {
            self.restoring = self.check_distance(metres, out, |metres| {
                format!(
                    "the antenna has moved: it is {metres:.0} m from the stored position, which is \
                     therefore not held. The receiver is surveying for 8 hours; `gt87 survey` can shorten that"
                )
            });
        }
    }

    /// Whether a distance from the stored position is tolerable.
    fn check_distance(
        &mut self,
        metres: f64,
        out: &mut Vec<Action>,
        warning: impl Fn(f64) -> String,
    ) -> bool {
        let agrees = metres <= self.tolerance_m;
        if !agrees && self.moved.is_none() {
            out.push(Action::Warn(warning(metres)));
        }
        self.moved = (!agrees).then(|| (metres.round(), warning(metres)));
        agrees
    }

    /// The stored position, if the receiver has lost it and no operator has chosen otherwise.
    fn candidate(&self, seen: &Observed) -> Option<Position> {
        let lost = seen.looks_factory_fresh() && !self.files.operator_survey.unfinished;
        self.files
            .stored
            .filter(|_| lost)
            .map(|stored| stored.position)
    }

    pub fn differences(&self, seen: &Observed) -> Vec<Difference> {
        let to_store = seen.is_holding()
            && (self.finished || self.files.operator_survey.unfinished || self.sent.is_some());
        match self.candidate(seen) {
            Some(stored) if self.restoring => {
                let difference = Difference::new(Item::Position, Command::hold(stored));
                vec![difference.changing("position", "lost", stored)]
            }
            None if !to_store => Vec::new(),
            _ => Difference::sentences(&[Kind::Position], seen),
        }
    }

    /// Whether a stored position waits for a fix to be compared with.
    pub fn is_comparing(&self, seen: &Observed) -> bool {
        self.candidate(seen).is_some() && self.moved.is_none() && !self.restoring
    }

    pub fn add_to(&self, report: &mut SetupReport) {
        report.stored_position = self.stored_position();
        report.antenna_moved_m = self.moved.as_ref().map(|&(metres, _)| metres);
        let problems = &mut report.problems;
        problems.extend(self.files.problems.clone());
        problems.extend(self.moved.clone().map(|(_, warning)| warning));
        problems.extend(self.misheld.clone());
        problems.extend(self.suspicion.clone());
        let lost = self.blocked.filter(|&why| why == SURVEY_LOST);
        problems.extend(lost.map(String::from));
    }
}
