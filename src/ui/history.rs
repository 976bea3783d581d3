//! A history's summary in words, for `gt87 history` and the page alike.

use super::status::lines;
use super::style::Tone;
use super::summary::Row;
use crate::engine::Reason;
use crate::history::{Spell, Summary};
use crate::report::units::{count, duration, offset};
use crate::time::Label;

pub fn page(summary: &Summary) -> String {
    let mut page = String::from_iter(rows(summary).iter().map(lines));
    let spells = spells(summary);
    if !spells.is_empty() {
        page += &format!("\n{:21}{:14}Reason\n", "From (UTC)", "For");
    }
    for [start, length, reason, _] in spells.into_iter().map(describe) {
        page += &format!("{start:21}{length:14}{reason}\n");
    }
    page
}

pub fn rows(summary: &Summary) -> Vec<Row> {
    let Some((first, last)) = summary.first.zip(summary.last) else {
        return vec![Row::plain("Period", "No second of it was recorded.")];
    };
    let (served, recorded) = (summary.served_seconds, summary.recorded_seconds);
    // Rounded down, so that 100% means every second.
    let percent = (served * 100_000 / recorded) as f64 / 1000.0;
    let mut rows = vec![
        Row::plain("Period", &format!("{} to {} UTC", utc(first), utc(last))),
        Row::plain(
            "Served",
            &format!(
                "{percent}% ({served} of {} recorded)",
                count(recorded, "second")
            ),
        ),
    ];
    let mut withheld: Vec<_> = summary.withheld_seconds.iter().collect();
    withheld.sort_by_key(|&(_, &seconds)| std::cmp::Reverse(seconds));
    for (name, &seconds) in withheld {
        let text = format!("{}, {name}: {}", duration(seconds as f64), meaning(name));
        rows.push(Row::new("Withheld", &text, Tone::Notice));
    }
    if let missing @ 1.. = summary.gaps.iter().map(|gap| gap.seconds).sum::<u64>() {
        let text = format!("{} not recorded: {NOT_RECORDED}", duration(missing as f64));
        rows.push(Row::new("Gaps", &text, Tone::Notice));
    }
    if let Some(at) = &summary.offset_ns {
        let range = |what, low, high| format!("{what} from {} to {}", offset(low), offset(high));
        rows.extend([
            Row::plain("Offset", &format!("median {}", offset(at.p50))),
            Row::plain("", &range("5% to 95%:", at.p5, at.p95)),
            Row::plain("", &range("1% to 99%:", at.p1, at.p99)),
            Row::plain("", &range("all:", at.min, at.max)),
        ]);
    }
    rows
}

const NOT_RECORDED: &str = "the daemon was stopped, or could not write";

/// Those withheld and those not recorded, oldest first.
pub fn spells(summary: &Summary) -> Vec<&Spell> {
    let mut spells: Vec<_> = summary.spells.iter().chain(&summary.gaps).collect();
    spells.sort_by_key(|spell| spell.start);
    spells
}

/// Its start, its length, its reason and what that means.
pub fn describe(spell: &Spell) -> [String; 4] {
    let reason = spell.reason.as_deref();
    [
        utc(spell.start),
        duration(spell.seconds as f64),
        reason.unwrap_or("not recorded").into(),
        reason.map_or(NOT_RECORDED, meaning).into(),
    ]
}

fn meaning(name: &str) -> &'static str {
    let known = Reason::ALL.iter().find(|reason| reason.name() == name);
    known.map_or("a reason that this version does not know", |it| {
        it.meaning()
    })
}

fn utc(unix: i64) -> String {
    Label::from_unix(unix).to_string().replace('T', " ")
}
