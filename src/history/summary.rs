//! What a period's rows come to. This is the output of `gt87 history --json`.

use super::row::Row;
use crate::time::Label;
use serde::{Serialize, Serializer};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// A withheld second's label is an estimate, so rows this far apart may still be neighbours.
const NEIGHBOURS_WITHIN: i64 = 2;

#[derive(Debug, Default, Serialize)]
pub struct Summary {
    #[serde(serialize_with = "optional_utc")]
    pub first: Option<i64>,
    #[serde(serialize_with = "optional_utc")]
    pub last: Option<i64>,
    pub recorded_seconds: u64,
    pub served_seconds: u64,
    /// Of the recorded seconds, from 0 to 1.
    pub served_share: Option<f64>,
    pub withheld_seconds: BTreeMap<Cow<'static, str>, u64>,
    pub spells: Vec<Spell>,
    /// Between the first row and the last, with no row.
    pub gaps: Vec<Spell>,
    pub offset_ns: Option<Percentiles>,
    pub warnings: Vec<String>,
}

/// Consecutive seconds that were withheld for one reason, or that were not recorded.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Spell {
    #[serde(serialize_with = "utc")]
    pub start: i64,
    pub seconds: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Cow<'static, str>>,
}

/// Each is the smallest offset that is no less than that share of them.
#[derive(Debug, PartialEq, Serialize)]
pub struct Percentiles {
    pub min: i64,
    pub p1: i64,
    pub p5: i64,
    pub p50: i64,
    pub p95: i64,
    pub p99: i64,
    pub max: i64,
}

#[derive(Default)]
pub struct Tally {
    summary: Summary,
    offsets: Vec<i64>,
    is_in_spell: bool,
}

impl Tally {
    pub fn add(&mut self, row: &Row) {
        let summary = &mut self.summary;
        summary.first.get_or_insert(row.unix);
        if let Some(last) = summary.last.replace(row.unix)
            && row.unix - last
                > if row.clock_break {
                    1
                } else {
                    NEIGHBOURS_WITHIN
                }
        {
            self.is_in_spell = false;
            summary.gaps.push(Spell {
                start: last + 1,
                seconds: row.unix.abs_diff(last) - 1,
                reason: None,
            });
        }
        summary.recorded_seconds += 1;
        summary.served_seconds += u64::from(row.reason.is_none());
        self.offsets.extend(row.offset_ns);
        let was_in_spell = std::mem::replace(&mut self.is_in_spell, row.reason.is_some());
        match summary.spells.last_mut() {
            _ if row.reason.is_none() => {}
            Some(spell) if was_in_spell && spell.reason == row.reason => spell.seconds += 1,
            _ => summary.spells.push(Spell {
                start: row.unix,
                seconds: 1,
                reason: row.reason.clone(),
            }),
        }
    }

    pub fn finish(mut self, warnings: Vec<String>) -> Summary {
        let mut summary = self.summary;
        for spell in &summary.spells {
            let reason = spell.reason.clone().unwrap_or_default();
            *summary.withheld_seconds.entry(reason).or_default() += spell.seconds;
        }
        let (served, recorded) = (summary.served_seconds, summary.recorded_seconds);
        self.offsets.sort_unstable();
        let offsets = self.offsets;
        let at = |percent: u64| {
            let rank = (offsets.len() as u64 * percent).div_ceil(100).max(1);
            offsets[rank as usize - 1]
        };
        Summary {
            served_share: (recorded > 0).then(|| served as f64 / recorded as f64),
            offset_ns: (!offsets.is_empty()).then(|| Percentiles {
                min: at(0),
                p1: at(1),
                p5: at(5),
                p50: at(50),
                p95: at(95),
                p99: at(99),
                max: at(100),
            }),
            warnings,
            ..summary
        }
    }
}

fn utc<S: Serializer>(unix: &i64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{}Z", Label::from_unix(*unix)))
}

fn optional_utc<S: Serializer>(unix: &Option<i64>, serializer: S) -> Result<S::Ok, S::Error> {
    match unix {
        Some(unix) => utc(unix, serializer),
        None => serializer.serialize_none(),
    }
}
