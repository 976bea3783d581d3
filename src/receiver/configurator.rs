//! Removes differences, one command at a time, and gives up on those that will not go.

use super::{Action, Difference, Exchange, Fault, Item, Kind, Observed, Progress};
use crate::esip::Sentence;
use crate::time::{Elapsed, Span};

const ROUNDS: u8 = 3;
/// A setting that has stayed right for this long gets its rounds back.
const FORGIVE_AFTER: Span = Span::from_secs(60);
const SPEED_PROVEN_AFTER: Span = Span::from_secs(5);

#[derive(Debug)]
struct Record {
    item: Item,
    rounds: u8,
    last_wrong: Elapsed,
    /// Why the latest round failed.
    failure: Option<String>,
    /// The settings that are wrong, once there are no rounds left.
    abandoned: Option<Vec<&'static str>>,
}

#[derive(Debug, Default)]
pub struct Configurator {
    current: Option<(Difference, Exchange)>,
    records: Vec<Record>,
    breaks: u32,
    restarts: u32,
}

impl Configurator {
    pub fn sentence(&mut self, sentence: &Sentence, now: Elapsed) {
        if let Some((_, exchange)) = &mut self.current {
            exchange.sentence(sentence, now);
        }
    }

    pub fn is_busy(&self) -> bool {
        self.current.is_some()
    }

    /// The settings that were given up and are still wrong, each with why.
    pub fn failures(&self) -> impl Iterator<Item = (&[&'static str], &str)> {
        self.records
            .iter()
            .filter_map(|record| Some((record.abandoned.as_deref()?, record.failure.as_deref()?)))
    }

    /// Drops the command in hand, for when somebody else takes the line.
    pub fn interrupt(&mut self) {
        self.current = None;
    }

    pub fn poll(
        &mut self,
        differences: &[Difference],
        seen: &Observed,
        now: Elapsed,
        out: &mut Vec<Action>,
    ) {
        self.review(differences, seen, now);
        if !seen.is_talking(now) {
            return self.interrupt();
        }
        loop {
            if self.current.is_none() {
                self.current = self.next(differences, seen, now, out);
            }
            let Some((difference, exchange)) = &mut self.current else {
                return;
            };
            let shown = differences
                .iter()
                .all(|other| other.item != difference.item);
            match exchange.poll(now, Some(shown)) {
                Progress::Send(body) => return out.push(Action::send(body)),
                Progress::Waiting => return,
                Progress::Done => {
                    let changes = difference.changes.iter();
                    out.extend(changes.map(|change| Action::Inform(format!("set {change}"))));
                }
                Progress::Failed(fault) => {
                    let (item, cause) = (difference.item, fault.explain(exchange.body()));
                    let failure = format!("cannot set {}: {cause}", difference.names().join(", "));
                    // The exchange has already repeated an unanswered command.
                    self.fail(item, failure, fault == Fault::Unanswered, now, out);
                }
            }
            self.current = None;
        }
    }

    fn review(&mut self, differences: &[Difference], seen: &Observed, now: Elapsed) {
        let (broke, restarted) = (self.breaks != seen.breaks, self.restarts != seen.restarts);
        (self.breaks, self.restarts) = (seen.breaks, seen.restarts);
        self.records.retain_mut(|record| {
            if differences
                .iter()
                .any(|difference| difference.item == record.item)
            {
                record.last_wrong = now;
            } else {
                record.abandoned = None;
            }
            let renewed = match record.item {
                // A failed change of speed is itself a break, and must not earn another try.
                Item::Speed => {
                    restarted || seen.last_heard() > Some(record.last_wrong + SPEED_PROVEN_AFTER)
                }
                _ => broke,
            };
            !renewed && now - record.last_wrong < FORGIVE_AFTER
        });
    }

    fn next(
        &mut self,
        differences: &[Difference],
        seen: &Observed,
        now: Elapsed,
        out: &mut Vec<Action>,
    ) -> Option<(Difference, Exchange)> {
        let mut line_is_full = false;
        for difference in differences {
            let item = difference.item;
            if item == Item::Speed && (line_is_full || !seen.knows(&[Kind::Tps1])) {
                continue;
            }
            line_is_full |= matches!(item, Item::Trim(_));
            let record = self.record(item, now);
            if record.rounds >= ROUNDS && item == Item::Version {
                continue;
            }
            if record.rounds >= ROUNDS {
                let names = record.abandoned.get_or_insert_with(|| difference.names());
                record.failure.get_or_insert_with(|| {
                    let names = names.join(", ");
                    let failure = format!("cannot set {names}: it keeps changing back. Check that no other program uses the receiver");
                    out.push(Action::Warn(failure.clone()));
                    failure
                });
                continue;
            }
            record.rounds += 1;
            match difference.command.body() {
                Ok(body) => return Some((difference.clone(), Exchange::new(body))),
                Err(error) => {
                    record.abandoned = Some(difference.names());
                    let names = difference.names().join(", ");
                    let failure = format!(
                        "cannot set {names}: {error}. Name that setting in the configuration too"
                    );
                    self.fail(item, failure, true, now, out);
                }
            }
        }
        None
    }

    fn fail(
        &mut self,
        item: Item,
        failure: String,
        for_good: bool,
        now: Elapsed,
        out: &mut Vec<Action>,
    ) {
        let record = self.record(item, now);
        if for_good {
            record.rounds = ROUNDS;
        }
        if record.failure.as_ref() != Some(&failure) && item != Item::Version {
            out.push(Action::Warn(failure.clone()));
        }
        record.failure = Some(failure);
    }

    fn record(&mut self, item: Item, now: Elapsed) -> &mut Record {
        let index = self.records.iter().position(|record| record.item == item);
        let index = index.unwrap_or_else(|| {
            self.records.push(Record {
                item,
                rounds: 0,
                last_wrong: now,
                failure: None,
                abandoned: None,
            });
            self.records.len() - 1
        });
        &mut self.records[index]
    }
}
