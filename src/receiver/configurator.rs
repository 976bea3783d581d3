//! Removes differences, one command at a time, and gives up on those that will not go.

use super::{Action, Difference, Exchange, Fault, Item, Kind, Observed, Progress};
use crate::esip::Sentence;
use crate::time::{Elapsed, Span};
use std::mem::replace;

const ROUNDS: u8 = 3;
/// A setting that has stayed right for this long gets its rounds back.
const ROUNDS_RESET_AFTER: Span = Span::from_secs(60);
const SPEED_PROVEN_AFTER: Span = Span::from_secs(5);

#[derive(Debug)]
struct Attempts {
    item: Item,
    rounds: u8,
    last_wrong: Elapsed,
    /// Why the latest round failed.
    failure: Option<String>,
    /// The settings that are wrong, once there are no rounds left.
    abandoned: Option<Vec<&'static str>>,
}

impl Attempts {
    fn fail(&mut self, failure: String, for_good: bool, out: &mut Vec<Action>) {
        if for_good {
            self.rounds = ROUNDS;
        }
        if self.failure.as_ref() != Some(&failure) && !self.item.is_optional() {
            out.push(Action::Warn(failure.clone()));
        }
        self.failure = Some(failure);
    }
}

#[derive(Debug, Default)]
pub struct Configurator {
    current: Option<(Difference, Exchange)>,
    attempts: Vec<Attempts>,
    possible_restarts: u32,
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
        self.attempts
            .iter()
            .filter_map(|tried| Some((tried.abandoned.as_deref()?, tried.failure.as_deref()?)))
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
                    out.extend(exchange.fallback_taken().map(Action::Inform));
                    out.extend(changes.map(|change| Action::Inform(format!("set {change}"))));
                }
                Progress::Failed(fault) => {
                    let (item, cause) = (difference.item, fault.explain(exchange.body()));
                    let failure = format!("cannot set {}: {cause}", difference.names().join(", "));
                    // The exchange has already repeated an unanswered command.
                    let for_good = fault == Fault::Unanswered;
                    self.attempts_for(item, now).fail(failure, for_good, out);
                }
            }
            self.current = None;
        }
    }

    fn review(&mut self, differences: &[Difference], seen: &Observed, now: Elapsed) {
        let restarted = replace(&mut self.restarts, seen.restarts) != seen.restarts;
        let possible = seen.possible_restarts;
        let may_have_restarted = replace(&mut self.possible_restarts, possible) != possible;
        self.attempts.retain_mut(|tried| {
            if differences
                .iter()
                .any(|difference| difference.item == tried.item)
            {
                tried.last_wrong = now;
            } else {
                tried.abandoned = None;
            }
            let renewed = match tried.item {
                // A failed change of speed looks like a possible restart, and must not earn another try.
                Item::Speed => {
                    restarted || seen.last_heard() > Some(tried.last_wrong + SPEED_PROVEN_AFTER)
                }
                _ => may_have_restarted,
            };
            !renewed && now - tried.last_wrong < ROUNDS_RESET_AFTER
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
            let tried = self.attempts_for(item, now);
            if tried.rounds >= ROUNDS && item.is_optional() {
                continue;
            }
            if tried.rounds >= ROUNDS {
                let names = tried.abandoned.get_or_insert_with(|| difference.names());
                tried.failure.get_or_insert_with(|| {
                    let names = names.join(", ");
                    let failure = format!("cannot set {names}: it keeps changing back. Check that no other program uses the receiver");
                    out.push(Action::Warn(failure.clone()));
                    failure
                });
                continue;
            }
            tried.rounds += 1;
            match seen.model().body(&difference.command) {
                Ok(body) => {
                    let exchange = Exchange::new(body).or_else(difference.command.coarser());
                    return Some((difference.clone(), exchange));
                }
                Err(error) => {
                    tried.abandoned = Some(difference.names());
                    let names = difference.names().join(", ");
                    let failure = format!(
                        "cannot set {names}: {error}. Name that setting in the configuration too"
                    );
                    tried.fail(failure, true, out);
                }
            }
        }
        None
    }

    fn attempts_for(&mut self, item: Item, now: Elapsed) -> &mut Attempts {
        let index = self.attempts.iter().position(|tried| tried.item == item);
        let index = index.unwrap_or_else(|| {
            self.attempts.push(Attempts {
                item,
                rounds: 0,
                last_wrong: now,
                failure: None,
                abandoned: None,
            });
            self.attempts.len() - 1
        });
        &mut self.attempts[index]
    }
}
