//! Keeps the cautions about the receiver up to date, and logs the new ones.

use super::ignored::Known;
use super::spread::Stall;
use super::systems::System;
use super::{Action, Caution, Kind, Observed, Topic, Wanted};
use crate::esip::Model;
use crate::time::{Elapsed, Span};

/// A caution that comes and goes is logged no more often than this.
const REPEAT_AFTER: Span = Span::from_secs(3600);

/// All that the cautions depend on. This is compared at every read, and words are made only when
/// it changes.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Grounds {
    wanted: Wanted,
    /// `None` until the receiver has had time to show it.
    model: Option<Model>,
    read_only: bool,
    /// `None` until the receiver has had time to show its settings.
    known: Option<Known>,
    missing_system: Option<System>,
    stall: Option<Stall>,
    holds_without_fix: bool,
}

impl Grounds {
    fn cautions(&self) -> Vec<Caution> {
        let mut cautions = Vec::new();
        if let Some(model) = self.model {
            cautions = self.wanted.unsuited(model);
            let wanted = self.wanted.suited_to(model);
            cautions.extend(
                self.known
                    .into_iter()
                    .flat_map(|it| wanted.ignored(self.read_only, it)),
            );
            cautions.extend(self.missing_system.map(|system| system.caution(model)));
        }
        cautions.extend(self.stall.map(Stall::caution));
        cautions.extend(self.holds_without_fix.then(Caution::held_without_fix));
        cautions
    }
}

#[derive(Debug, Default)]
pub struct Advisor {
    grounds: Option<Grounds>,
    cautions: Vec<Caution>,
    logged: Vec<(Caution, Elapsed)>,
}

impl Advisor {
    pub fn cautions(&self) -> &[Caution] {
        &self.cautions
    }

    pub fn poll(
        &mut self,
        wanted: Wanted,
        read_only: bool,
        seen: &Observed,
        now: Elapsed,
        out: &mut Vec<Action>,
    ) {
        let model = seen.model();
        let has_shown = seen.pulse.is_some() || seen.is_off(Kind::Tps2);
        let grounds = Grounds {
            wanted,
            read_only,
            model: seen.is_identified().then_some(model),
            known: has_shown.then(|| Known::of(seen)),
            missing_system: (wanted.suited_to(model).required_alignment(seen))
                .and_then(|it| seen.missing_system(it)),
            stall: seen.spread.stall(),
            holds_without_fix: seen.holds_without_fix() && seen.is_talking(now),
        };
        if self.grounds.as_ref() == Some(&grounds) {
            return;
        }
        (self.grounds, self.cautions) = (Some(grounds), grounds.cautions());
        self.logged.retain(|&(_, at)| now - at < REPEAT_AFTER);
        // The log has the engine's reason for a lost fix, which also follows every restart.
        for caution in self
            .cautions
            .iter()
            .filter(|it| it.topic != Topic::HeldWithoutFix)
        {
            if self.logged.iter().all(|(logged, _)| logged != caution) {
                self.logged.push((caution.clone(), now));
                out.push(Action::Warn(caution.to_string()));
            }
        }
    }
}
