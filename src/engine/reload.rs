//! Changes the rules of a running engine.

use super::{Engine, Reload, Rules};
use crate::time::{DateWindow, Elapsed};

impl Engine {
    pub(super) fn reload(&mut self, reload: &Reload, now: Elapsed) {
        let (old, new) = (&self.rules, &reload.rules);
        self.rules = Rules {
            has_pulses: old.has_pulses,
            edge: old.edge,
            labels: old.labels,
            model: old.model,
            dates: DateWindow {
                not_before: new.dates.not_before,
                ..old.dates
            },
            ..new.clone()
        };
        self.line.reload(reload);
        self.judge
            .timeline
            .reload(&self.rules, &reload.earlier_places, now);
    }
}
