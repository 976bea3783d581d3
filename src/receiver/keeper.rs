//! The daemon's care of the position: stores a finished survey, and puts it back after a power loss.

use super::position::Comparison;
use super::{
    Action, Difference, Item, Kind, Observed, Position, Records, SetupReport, StoredPosition,
    SurveyMark,
};
use crate::esip::Survey;
use crate::time::Span;

/// Once the antenna seems to have moved, it takes this many fixes to change that verdict.
const FIXES_FOR_APPEAL: u32 = 60;
/// The accuracy estimate is poor for a while after a first fix, too.
const SUSPECT_AFTER: Span = Span::from_secs(60);

#[derive(Debug, Default)]
pub struct Keeper {
    tolerance_m: f64,
    records: Records,
    breaks: u32,
    /// Whether the latest TPS3 since the last break showed hold.
    was_holding: Option<bool>,
    /// A survey has ended, and its position is yet to be stored.
    finished: bool,
    /// The position in an operator's SURVEY command.
    given: Option<Position>,
    /// The mark as it was before that command.
    mark_before: SurveyMark,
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
        out.push(Action::StorePosition(stored));
        self.mark(SurveyMark::default(), out);
        self.records = Records {
            stored: Some(stored),
            ..Records::default()
        };
        (self.was_holding, self.finished, self.given) = (None, false, None);
        self.reconsider();
    }

    /// Counts from the sending, since the acknowledgement may be lost.
    pub fn operator_sent(&mut self, survey: &Survey, out: &mut Vec<Action>) {
        self.mark_before = self.records.mark;
        self.given = survey.position.map(Position::from);
        self.mark(SurveyMark::begun(survey.thresholds), out);
        self.reconsider();
    }

    pub fn operator_was_refused(&mut self, out: &mut Vec<Action>) {
        self.given = None;
        self.mark(self.mark_before, out);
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
        if seen.survey.is_none() {
            return;
        }
        let holds = seen.is_holding();
        match (self.was_holding.replace(holds), holds) {
            (Some(false), true) => self.finished = !std::mem::take(&mut self.restoring),
            // Only a command ends hold without a restart.
            (Some(true), false) => self.mark(SurveyMark::begun(None), out),
            _ => {}
        }
        if holds {
            self.watch_hold(seen, out);
        } else {
            (self.finished, self.given, self.suspicion) = (false, None, None);
            self.watch_survey(seen, out);
        }
    }

    fn watch_hold(&mut self, seen: &Observed, out: &mut Vec<Action>) {
        if seen.suspect_hold() < Some(SUSPECT_AFTER) {
            self.suspicion = None;
        } else if self.suspicion.is_none() {
            self.suspicion = Some(seen.suspicion());
            out.push(Action::Warn(seen.suspicion()));
        }
        let Some((held, survey)) = seen.held_position().zip(seen.survey.as_ref()) else {
            return;
        };
        if self.finished || self.records.mark.unfinished {
            let given = self.given.filter(|given| given.is_same_as(held));
            let put_back = self
                .records
                .stored
                .filter(|stored| given == Some(stored.position.rounded()));
            let found = put_back.or(given.map(StoredPosition::given));
            let found = found.unwrap_or_else(|| StoredPosition::surveyed(held, survey));
            self.keep(found, out);
        } else if let Some(stored) = self.records.stored {
            self.judge(held.metres_from(stored.position), out, |metres| {
                format!(
                    "the receiver holds a position {metres:.0} m from the stored one. \
                     Run `gt87 survey` to store it, or `gt87 survey --force` to measure again"
                )
            });
        }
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
        let to_store = seen.is_holding() && (self.finished || self.records.mark.unfinished);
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
            .chain(&self.suspicion);
        report.problems.extend(problems.cloned());
    }
}
