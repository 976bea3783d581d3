//! Which alignment the receiver should have, and how it gets there.

use super::systems::System;
use super::{Difference, Item, Observed};
use crate::esip::{Alignment, Command, PpsStatus, Query, TimeStatus};

/// `required` is `None` where that is left to the satellite systems in use. `known` is what the
/// receiver has acknowledged or answered.
pub fn differences(
    required: Option<Alignment>,
    seen: &Observed,
    known: Option<Alignment>,
) -> Vec<Difference> {
    if !seen.model().keeps_suitable_alignment {
        return Vec::from_iter(required.and_then(|it| change(it, seen, known)));
    }
    let suits = |alignment| seen.missing_system(alignment).is_none();
    let is_utc = |alignment: &Alignment| *alignment != Alignment::Gps;
    let shown = seen.alignment().filter(is_utc);
    let wanted = required
        .or(shown)
        .or(known.filter(is_utc).filter(|&it| suits(it)))
        .unwrap_or_else(|| best_for_systems(seen));
    if shown == Some(wanted) || seen.time.is_none() {
        return Vec::new();
    }
    // A question that stays unanswered is given up, and the change follows.
    let questions = [
        known.is_none().then_some(Query::TimeAlign),
        seen.systems.is_none().then_some(Query::Gnss),
    ];
    let questions = questions.into_iter().flatten().map(Difference::question);
    (questions.chain(change(wanted, seen, known).filter(|_| suits(wanted)))).collect()
}

fn best_for_systems(seen: &Observed) -> Alignment {
    let is_on = |system: &System| match seen.systems {
        Some(systems) => !system.is_off_in(systems) && !seen.in_fix.lacks(*system),
        None => seen.in_fix.has(*system),
    };
    let mut taken =
        (System::ALL.into_iter()).filter(|it| seen.model().alignments.contains(&it.utc()));
    taken.find(is_on).map_or(Alignment::UtcUsno, System::utc)
}

fn change(wanted: Alignment, seen: &Observed, known: Option<Alignment>) -> Option<Difference> {
    let time = seen.time.as_ref()?;
    let wants_gps = wanted == Alignment::Gps;
    let is_utc = time.time_status == TimeStatus::Utc;
    let found = match seen.alignment() {
        Some(shown) if shown != wanted => shown.to_string(),
        // GPS time is served only on an acknowledgement, whatever TPS1 suggests.
        Some(_) if !wants_gps => return None,
        None if is_utc && (wants_gps || matches!(time.pps_status, PpsStatus::Other(_))) => {
            "utc".into()
        }
        // Which UTC it is will show with the next fix.
        None if is_utc && time.pps_status == PpsStatus::Rtc => return None,
        _ if known == Some(wanted) => return None,
        _ => "unknown".into(),
    };
    let difference = Difference::new(Item::Alignment, Command::TimeAlign(wanted));
    Some(difference.changing("time-align", found, wanted))
}
