//! The plot of recent offsets.

use super::panel::panel;
use crate::report::units;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::prelude::*;
use ratatui::widgets::canvas::{Canvas, Points};

/// Keeps a steady offset in the middle of the plot, and a nanosecond from filling it.
const LEAST_RANGE_NS: i64 = 20;
/// A Braille cell is two dots wide, and each second gets a dot.
const SECONDS_PER_COLUMN: usize = 2;

pub fn draw(offsets: &[Option<i64>], area: Rect, buffer: &mut Buffer) {
    // The labels' width decides how many seconds fit, so it is taken from all of them.
    let Some((low, high)) = range(offsets) else {
        let inner = panel("Offset", area, buffer);
        return Text::raw("no samples").dim().render(inner, buffer);
    };
    let width = |offset| units::offset(offset).chars().count() as u16;
    let label_width = width(low).max(width(high));
    let columns = usize::from(area.width.saturating_sub(label_width + 1));
    let seconds = (columns * SECONDS_PER_COLUMN).max(1);
    let shown = &offsets[offsets.len().saturating_sub(seconds)..];
    let (low, high) = range(shown).unwrap_or((low, high));

    let title = format!("Offset, last {}", units::duration(shown.len() as f64));
    let [axis, plot] = Layout::horizontal([Length(label_width), Fill(1)])
        .spacing(1)
        .areas(panel(&title, area, buffer));
    for (row, offset) in [(axis.rows().next_back(), low), (axis.rows().next(), high)] {
        let label = Line::raw(units::offset(offset)).right_aligned().dim();
        label.render(row.unwrap_or_default(), buffer);
    }

    // Heights are taken in integers, since a float has no nanoseconds left in an offset of years.
    let (mut served, mut withheld) = (Vec::new(), Vec::new());
    for (age, offset) in shown.iter().rev().enumerate() {
        match offset {
            Some(offset) => served.push((-(age as f64), offset.abs_diff(low) as f64)),
            None => withheld.push((-(age as f64), 0.0)),
        }
    }
    Canvas::default()
        .x_bounds([1.0 - seconds as f64, 0.0])
        .y_bounds([0.0, high.abs_diff(low) as f64])
        .paint(|canvas| {
            canvas.draw(&Points::new(&withheld, Color::Red));
            canvas.draw(&Points::new(&served, Color::Cyan));
        })
        .render(plot, buffer);
}

fn range(offsets: &[Option<i64>]) -> Option<(i64, i64)> {
    let values = || offsets.iter().flatten().copied();
    let (low, high) = (values().min()?, values().max()?);
    let margin = (LEAST_RANGE_NS - high.saturating_sub(low)).max(0) / 2;
    Some((low.saturating_sub(margin), high.saturating_add(margin)))
}
