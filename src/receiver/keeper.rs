//! The daemon's care of the position: stores a finished survey, and puts it back after a power loss.

use super::hold::{Held, Standing, misheld};
use super::position::{Comparison, FACTORY_SURVEY, thresholds_of};
use super::{
    Action, Difference, Item, Kind, Observed, Position, Records, SetupReport, StoredPosition,
    SurveyMark,
};
use crate::esip::{PositionMode, Survey, Tps3};
use crate::time::Span;

/// Once the antenna seems to have moved, it takes this many fixes to change that verdict.
const FIXES_FOR_APPEAL: u32 = 60;
/// The accuracy estimate is poor for a while after a first fix, too.
const SUSPECT_AFTER: Span = Span::from_secs(60);

const SURVEY_LOST: &str = "the receiver has lost its settings during an operator's survey, so the stored position is \
    not put back. It is surveying for 8 hours; `gt87 survey` can shorten that";
const SURVEY_UNFINISHED: &str = "the stored position is not put back, since survey.json says that this 8-hour survey is an operator's";

/// An operator's SURVEY command whose effect is yet to be seen.
#[derive(Debug)]
struct Order {
    survey: Survey,
    mark_before: SurveyMark,
    before: Option<Standing>,
}

#[derive(Debug, Default)]
pub struct Keeper {
    tolerance_m: f64,
    records: Records,
    breaks: u32,
    /// Whether the latest TPS3 since the last break showed hold.
    was_holding: Option<bool>,
    /// A survey has ended, and its position is yet to be stored.
    finished: bool,
    order: Option<Order>,
    /// The position in the latest SURVEY command, until it has been compared with the one held.
    sent: Option<Position>,
    /// The complaint, if it differed.
    misheld: Option<String>,
    /// Why the mark keeps the stored position from being put back.
    blocked: Option<&'static str>,
    comparison: Comparison,
    /// The live position agrees with the stored one, which is to be held.
    restoring: bool,
    /// How far the receiver's position is from the stored one, and the complaint about it.
    moved: Option<(f64, String)>,
    suspicion: Option<String>,
}

impl Keeper {
    pub fn new(tolerance_m: f64) -> Self {
        Self {
            tolerance_m,
            ..Self::default()
        }
    }

    pub fn load(&mut self, records: Records, out: &mut Vec<Action>) {
        let news = records
            .problems
            .iter()
            .filter(|problem| !self.records.problems.contains(problem));
        out.extend(news.cloned().map(Action::Warn));
        self.records = records;
        self.reconsider();
    }

    /// Makes this the stored position.
    pub fn keep(&mut self, stored: StoredPosition, out: &mut Vec<Action>) {
        if self.records.stored != Some(stored) {
            out.push(Action::Inform(format!(
                "storing the position {}",
                stored.position
            )));
        }
        out.extend(stored.replacing(self.records.stored).map(Action::Inform));
        out.push(Action::StorePosition(stored));
        self.mark(SurveyMark::default(), out);
        self.records = Records {
            stored: Some(stored),
            ..Records::default()
        };
        (self.was_holding, self.finished, self.order, self.sent) = Default::default();
        self.reconsider();
    }

    /// Counts from the sending, since the acknowledgement may be lost.
    pub fn operator_sent(&mut self, survey: &Survey, seen: &Observed, out: &mut Vec<Action>) {
        // A repeat must not take the first attempt's mark for the state to go back to.
        let (mark_before, before) = match self.order.take() {
            Some(first) if first.survey == *survey => (first.mark_before, first.before),
            _ => (
                self.records.mark,
                seen.survey.as_ref().map(|now| Standing::new(seen, now)),
            ),
        };
        self.order = Some(Order {
            survey: *survey,
            mark_before,
            before,
        });
        (self.sent, self.misheld) = (survey.position.map(Position::from), None);
        self.mark(SurveyMark::begun(survey.thresholds), out);
        self.reconsider();
    }

    pub fn operator_was_refused(&mut self, out: &mut Vec<Action>) {
        if let Some(order) = self.order.take() {
            self.sent = None;
            self.mark(order.mark_before, out);
        }
    }

    /// A command that left no trace was ignored or never heard, and its mark must not outlive it.
    fn review_order(&mut self, seen: &Observed, survey: &Tps3, out: &mut Vec<Action>) {
        let is_unclear = seen.is_holding() && seen.position.is_some() && seen.held().is_none();
        let Some(order) = self.order.take_if(|_| !is_unclear) else {
            return;
        };
        let thresholds = order.survey.thresholds.unwrap_or(thresholds_of(survey));
        let may_be_obeyed = |before: Standing| {
            before.has_changed(seen, survey)
                || match order.survey.mode {
                    PositionMode::Hold => seen.is_holding(),
                    mode => mode == survey.position_mode && before.could_hide(thresholds),
                }
        };
        if !order.before.is_none_or(may_be_obeyed) {
            self.mark(order.mark_before, out);
        }
    }

    fn mark(&mut self, mark: SurveyMark, out: &mut Vec<Action>) {
        if std::mem::replace(&mut self.records.mark, mark) != mark {
            out.push(Action::StoreMark(mark));
        }
    }

    fn reconsider(&mut self) {
        (self.restoring, self.moved, self.comparison) = Default::default();
    }

    pub fn poll(&mut self, seen: &Observed, out: &mut Vec<Action>) {
        if std::mem::replace(&mut self.breaks, seen.breaks) != seen.breaks {
            (self.was_holding, self.finished, self.restoring) = (None, false, false);
            self.comparison = Comparison::default();
        }
        let Some(survey) = &seen.survey else { return };
        self.review_order(seen, survey, out);
        let holds = seen.is_holding();
        if self.was_holding.replace(holds) == Some(false) && holds {
            self.finished = !std::mem::take(&mut self.restoring);
            // A position that could not be put back leaves the factory's survey to run out.
            if !self.finished && survey.survey_seconds < FACTORY_SURVEY.minutes * 60 {
                self.sent = self.records.stored.map(|stored| stored.position.rounded());
            }
        }
        self.note_blocking(seen, out);
        if holds {
            self.watch_hold(seen, survey, out);
        } else {
            // Every client's SURVEY has left a mark, so a hold that ends without one was lost.
            (self.finished, self.sent, self.misheld, self.suspicion) = Default::default();
            self.watch_survey(seen, out);
        }
    }

    fn note_blocking(&mut self, seen: &Observed, out: &mut Vec<Action>) {
        let Records { stored, mark, .. } = self.records;
        let is_blocked = stored.is_some() && mark.unfinished && seen.looks_factory_fresh();
        let why = if mark.like_factory {
            SURVEY_UNFINISHED
        } else {
            SURVEY_LOST
        };
        let blocked = is_blocked.then_some(why);
        if std::mem::replace(&mut self.blocked, blocked) != blocked {
            let level = if mark.like_factory {
                Action::Inform
            } else {
                Action::Warn
            };
            out.extend(blocked.map(|why| level(why.into())));
        }
    }

    fn watch_hold(&mut self, seen: &Observed, survey: &Tps3, out: &mut Vec<Action>) {
        if seen.suspect_hold() < Some(SUSPECT_AFTER) {
            self.suspicion = None;
        } else if self.suspicion.is_none() {
            self.suspicion = Some(seen.suspicion());
            out.push(Action::Warn(seen.suspicion()));
        }
        let Some(held) = seen.held() else { return };
        if let Some(sent) = self.sent.take() {
            self.check_sent(sent, held, out);
        } else if self.finished || self.records.mark.unfinished {
            self.keep(StoredPosition::surveyed(held.position, survey), out);
        } else if let Some(stored) = self.records.stored.filter(|_| self.misheld.is_none()) {
            self.judge(held.position.metres_from(stored.position), out, |metres| {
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
        let is_stored = self
            .records
            .stored
            .is_some_and(|stored| stored.position.rounded() == sent.rounded());
        if obeyed && !is_stored {
            return self.keep(StoredPosition::given(sent), out);
        }
        self.mark(SurveyMark::default(), out);
        self.misheld = (!obeyed && !held.is_live).then(|| misheld(held.position, sent));
        out.extend(self.misheld.clone().map(Action::Warn));
    }

    fn watch_survey(&mut self, seen: &Observed, out: &mut Vec<Action>) {
        let Some(stored) = self.candidate(seen) else {
            return self.reconsider();
        };
        let fixes = if self.moved.is_some() {
            FIXES_FOR_APPEAL
        } else {
            Comparison::FIXES
        };
        if let Some(metres) = self.comparison.distance(stored, seen, fixes) {
            self.restoring = self.judge(metres, out, |metres| {
                format!(
                    "the antenna has moved: it is {metres:.0} m from the stored position, which is \
                     therefore not held. The receiver is surveying for 8 hours; `gt87 survey` can shorten that"
                )
            });
        }
    }

    /// Whether a distance from the stored position is tolerable.
    fn judge(
        &mut self,
        metres: f64,
        out: &mut Vec<Action>,
        complain: impl Fn(f64) -> String,
    ) -> bool {
        let agrees = metres <= self.tolerance_m;
        if !agrees && self.moved.is_none() {
            out.push(Action::Warn(complain(metres)));
        }
        self.moved = (!agrees).then(|| (metres.round(), complain(metres)));
        agrees
    }

    /// The stored position, if the receiver has lost it and no operator has chosen otherwise.
    fn candidate(&self, seen: &Observed) -> Option<Position> {
        let lost = seen.looks_factory_fresh() && !self.records.mark.unfinished;
        self.records
            .stored
            .filter(|_| lost)
            .map(|stored| stored.position)
    }

    pub fn differences(&self, seen: &Observed) -> Vec<Difference> {
        let to_store = seen.is_holding()
            && (self.finished || self.records.mark.unfinished || self.sent.is_some());
        match self.candidate(seen) {
            Some(stored) if self.restoring => {
                let difference = Difference::new(Item::Position, stored.hold_command());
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
        report.stored_position = self.records.stored.map(|stored| stored.position);
        report.antenna_moved_m = self.moved.as_ref().map(|&(metres, _)| metres);
        let moved = self.moved.iter().map(|(_, complaint)| complaint);
        let problems = self
            .records
            .problems
            .iter()
            .chain(moved)
            .chain(&self.misheld)
            .chain(&self.suspicion);
        report.problems.extend(problems.cloned());
        let lost = self.blocked.filter(|&why| why == SURVEY_LOST);
        report.problems.extend(lost.map(String::from));
    }
}
