//! The parts of the page that come from the history.

use super::markup::{card, figure, remark, rows};
use crate::base::exit::Outcome;
use crate::history::{Measure, PhaseCollector, Row, Source, Summary, Tally};
use crate::report::Report;
use crate::stability::{Analysis, Point};
use crate::time::SECONDS_PER_DAY;
use crate::ui::history;
use crate::ui::plot::{self, Offsets};
use maud::{Markup, html};
use std::ops::Range;

pub const PERIODS: [(&str, i64); 3] = [
    ("hour", 3600),
    ("day", SECONDS_PER_DAY),
    ("week", 7 * SECONDS_PER_DAY),
];
const MOST_SPELLS: usize = 10;
const OFFSET_CAPTION: &str = "True time less the system clock. Red marks withheld seconds.";

pub fn past(source: &Source, report: Option<&Report>, seconds: i64, host_time: i64) -> String {
    // The daemon knows the time better than this host's clock may.
    let latest = (source.daemon.iter()).find_map(|it| Row::parse(it.rows.last()?).ok());
    let end = latest.map_or(host_time, |row| row.unix) + 1;
    let html = cards(source, end - seconds..end).unwrap_or_else(|failure| {
        html! {
            @if let Some(report) = report { (card("Offset in the last minutes", recent(report, end))) }
            (card("History", remark(&format!("For longer periods and for the stability, {failure}."))))
        }
    });
    html.into_string()
}

fn cards(source: &Source, period: Range<i64>) -> Outcome<Markup> {
    let (mut tally, mut offsets) = (Tally::default(), Offsets::new(period.clone()));
    let mut phases = [Measure::Clock, Measure::Crystal].map(PhaseCollector::new);
    let warnings = source.read(period, |row| {
        tally.add(row);
        phases.iter_mut().for_each(|phase| phase.add(row));
        if row.reason.is_some() || row.offset_ns.is_some() {
            offsets.add(row.unix, row.offset_ns);
        }
    })?;
    let summary = tally.finish(warnings);
    let points = phases.map(|phase| {
        let analysis = Analysis::of(
            &phase.finish().without_steps(),
            String::new(),
            &[],
            Vec::new(),
        );
        analysis.map(|analysis| analysis.points).unwrap_or_default()
    });
    let is_off = source.daemon.as_ref().is_some_and(|daemon| !daemon.is_on);
    Ok(html! {
        (card("Offset", offset_plot(&offsets, &summary)))
        (card("Stability", stability(&points)))
        (card("Summary", html! {
            (rows(&history::rows(&summary)))
            @if is_off { (remark("The daemon adds nothing to this, since `history` is not set.")) }
            @for warning in &summary.warnings { (remark(warning)) }
        }))
        (card("Withheld spells", spells(&summary)))
    })
}

fn offset_plot(offsets: &Offsets, summary: &Summary) -> Markup {
    // The first seconds after a boot would otherwise flatten the rest.
    let shown = summary.offset_ns.as_ref().map_or(0..=0, |at| {
        let spread = at.p99.saturating_sub(at.p1);
        at.p1.saturating_sub(spread).max(at.min)..=at.p99.saturating_add(spread).min(at.max)
    });
    let caption = format!(
        "{OFFSET_CAPTION} The band is the range, and the dots are means. Rare outliers are drawn at the edge."
    );
    figure(
        plot::offsets(offsets, shown),
        "The offset over the period, which the summary gives in figures",
        &caption,
    )
}

/// The minutes that the daemon remembers even with no history.
fn recent(report: &Report, end: i64) -> Markup {
    const SECONDS: i64 = 240;
    let mut offsets = Offsets::new(end - SECONDS..end);
    for (&offset, back) in report.recent_offsets_ns.iter().rev().zip(1..) {
        offsets.add(end - back, offset);
    }
    let values = || report.recent_offsets_ns.iter().flatten().copied();
    let shown = values().min().unwrap_or(0)..=values().max().unwrap_or(0);
    figure(
        plot::offsets(&offsets, shown),
        "The offset in the last four minutes",
        OFFSET_CAPTION,
    )
}

fn stability([clock, crystal]: &[Vec<Point>; 2]) -> Markup {
    if clock.is_empty() {
        return remark("This needs at least three seconds in a row that were served from a pulse.");
    }
    let caption = "The overlapping Allan deviation against the receiver's pulse, of the system clock as it is steered \
                   and of the crystal behind it. Lower is steadier.";
    figure(
        plot::allan_deviations([clock, crystal]),
        "The Allan deviation, which gt87 stability gives in figures",
        caption,
    )
}

fn spells(summary: &Summary) -> Markup {
    let spells = history::spells(summary);
    html! {
        @if spells.is_empty() { (remark("There were none.")) } @else {
            table {
                tr { th { "From (UTC)" } th { "For" } th { "Reason" } }
                @for spell in spells.iter().rev().take(MOST_SPELLS) {
                    @let [start, length, reason, meaning] = history::describe(spell);
                    tr { td { (start) } td { (length) } td title=(meaning) { (reason) } }
                }
            }
        }
        @if spells.len() > MOST_SPELLS {
            (remark(&format!("These are the latest of {}. `gt87 history` lists them all.", spells.len())))
        }
    }
}
