//! Whether the receiver reports GPS time or UTC. Time status 1 can be either, 18 s apart,
//! so the evidence is an acknowledged TIMEALIGN, or its answer on a model where it has a query.

use crate::esip::{Ack, Alignment, Command, Query, RESTART_GAP, RestartDetector, TimeStatus, Tps1};
use crate::time::{Elapsed, Span};

/// Bursts this soon after the acknowledgement may have been composed under the old alignment.
const SETTLING: Span = Span::from_millis(1500);
const ANSWER_WITHIN: Span = Span::from_secs(3);

#[derive(Debug, Default)]
pub struct AlignmentWatch {
    declared: Option<Alignment>,
    /// The latest command; no alignment if two different ones are awaiting an answer.
    requested: Option<(Option<Alignment>, Elapsed)>,
    acknowledged: Option<(Alignment, Elapsed)>,
    asked: Option<Elapsed>,
    restarts: RestartDetector,
}

impl AlignmentWatch {
    pub fn new(declared: Option<Alignment>) -> Self {
        Self {
            declared,
            ..Self::default()
        }
    }

    pub fn declare(&mut self, declared: Option<Alignment>) {
        self.declared = declared;
    }

    pub fn sent(&mut self, body: &str, now: Elapsed) {
        match Command::parse(body) {
            Ok(Command::TimeAlign(wanted)) => {
                let rival = self
                    .awaited(now)
                    .is_some_and(|earlier| earlier != Some(wanted));
                self.requested = Some(((!rival).then_some(wanted), now));
                (self.acknowledged, self.asked) = (None, None);
            }
            Ok(Command::Query(Query::TimeAlign)) => {
                (self.requested, self.asked) = (None, Some(now))
            }
            _ => {}
        }
    }

    fn has_asked(&self, now: Elapsed) -> bool {
        self.asked.is_some_and(|at| now - at < ANSWER_WITHIN)
    }

    /// An answer looks like a command, so one that was not asked for may be an echo.
    pub fn told(&mut self, alignment: Alignment, now: Elapsed) {
        if self.has_asked(now) && self.acknowledged() != Some(alignment) {
            self.acknowledged = Some((alignment, now));
        }
    }

    fn awaited(&self, now: Elapsed) -> Option<Option<Alignment>> {
        self.requested
            .filter(|&(_, at)| now - at < ANSWER_WITHIN)
            .map(|(wanted, _)| wanted)
    }

    pub fn answered(&mut self, ack: &Ack, now: Elapsed) {
        if ack.accepted()
            && Command::TimeAlign(Alignment::Gps).is_answered_by(ack)
            && !self.has_asked(now)
        {
            self.acknowledged = self.awaited(now).flatten().map(|wanted| (wanted, now));
        }
    }

    /// Forgets the acknowledgement at any sign that the receiver has restarted since.
    pub fn observe(&mut self, tps1: &Tps1, now: Elapsed) {
        let (status, signs) = (tps1.time_status, self.restarts.observe(tps1, now));
        if status == TimeStatus::Utc {
            self.declared = self.declared.filter(|&declared| declared != Alignment::Gps);
        }
        let Some((alignment, since)) = self.acknowledged else {
            return;
        };
        let unwatched = signs.interval.unwrap_or(now - since).min(now - since);
        let consistent = match (alignment, status) {
            (Alignment::Gps, TimeStatus::Utc) => now - since < SETTLING,
            (Alignment::Gps, TimeStatus::Gps) | (_, TimeStatus::Utc) => true,
            (_, TimeStatus::Gps) => signs.fell_from != Some(TimeStatus::Utc),
            _ => false,
        };
        if !consistent || unwatched > RESTART_GAP {
            self.acknowledged = None;
        }
    }

    pub fn forget(&mut self) {
        *self = Self::new(self.declared);
    }

    /// The alignment of a burst that began at `began`, if it is known.
    pub fn at(&self, began: Elapsed) -> Option<Alignment> {
        let settled = self
            .acknowledged
            .filter(|&(_, since)| began - since >= SETTLING);
        settled.map(|(alignment, _)| alignment).or(self.declared)
    }

    pub fn acknowledged(&self) -> Option<Alignment> {
        self.acknowledged.map(|(alignment, _)| alignment)
    }
}
