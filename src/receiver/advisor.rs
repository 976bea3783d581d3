//! Keeps the daemon's cautions about the receiver up to date, and logs the new ones.

use super::systems::System;
use super::{Action, Caution, Observed, Wanted};
use crate::time::{Elapsed, Span};

/// A caution that comes and goes is logged no more often than this.
const REPEAT_AFTER: Span = Span::from_secs(3600);

/// All that the cautions depend on. This is compared at every read, and words are made only when
/// it changes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Grounds {
    missing_system: Option<System>,
}

#[derive(Debug, Default)]
pub struct Advisor {
    grounds: Grounds,
    cautions: Vec<Caution>,
    logged: Vec<(Caution, Elapsed)>,
}

impl Advisor {
    pub fn cautions(&self) -> &[Caution] {
        &self.cautions
    }

    pub fn poll(&mut self, wanted: &Wanted, seen: &Observed, now: Elapsed, out: &mut Vec<Action>) {
        let grounds = Grounds {
            missing_system: seen.missing_system(wanted.alignment),
        };
        if std::mem::replace(&mut self.grounds, grounds) == grounds {
            return;
        }
        self.cautions = Vec::from_iter(grounds.missing_system.map(System::caution));
        self.logged.retain(|&(_, at)| now - at < REPEAT_AFTER);
        for caution in &self.cautions {
            if self.logged.iter().all(|(logged, _)| logged != caution) {
                self.logged.push((caution.clone(), now));
                out.push(Action::Warn(caution.to_string()));
            }
        }
    }
}
