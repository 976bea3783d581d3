//! The offset over a period, with the withheld spells behind it.

use super::canvas::{BLUE, CARD, GRID, INK, RED, font, svg};
use crate::time::{Label, SECONDS_PER_DAY};
use plotters::prelude::*;
use std::ops::{Range, RangeInclusive};

const COLUMNS: i64 = 240;
/// Keeps a steady offset in the middle of the plot.
const LEAST_RANGE_NS: f64 = 20.0;
const UNITS: [(f64, &str); 4] = [(1e9, "s"), (1e6, "ms"), (1e3, "µs"), (1.0, "ns")];

/// A period's seconds, gathered into the columns of the plot.
pub struct Offsets {
    period: Range<i64>,
    columns: Vec<Column>,
}

#[derive(Clone, Default)]
struct Column {
    range: Option<(i64, i64)>,
    sum: f64,
    count: u32,
    has_withheld: bool,
}

impl Offsets {
    pub fn new(period: Range<i64>) -> Self {
        let columns = vec![Column::default(); COLUMNS as usize];
        Self { period, columns }
    }

    /// `None` for a withheld second.
    pub fn add(&mut self, unix: i64, offset_ns: Option<i64>) {
        if !self.period.contains(&unix) {
            return;
        }
        let place = (unix - self.period.start) * COLUMNS / self.seconds();
        let column = &mut self.columns[place as usize];
        column.has_withheld |= offset_ns.is_none();
        if let Some(offset) = offset_ns {
            let (low, high) = column.range.unwrap_or((offset, offset));
            column.range = Some((low.min(offset), high.max(offset)));
            (column.sum, column.count) = (column.sum + offset as f64, column.count + 1);
        }
    }

    fn seconds(&self) -> i64 {
        self.period.end - self.period.start
    }
}

/// Offsets outside `shown` are drawn at its edge.
pub fn offsets(offsets: &Offsets, shown: RangeInclusive<i64>) -> String {
    let (low, high) = (*shown.start() as f64, *shown.end() as f64);
    // An offset of years leaves a float no nanoseconds.
    let margin = ((high - low) / 20.0)
        .max(LEAST_RANGE_NS / 2.0)
        .max(high.abs() * 1e-9);
    let (low, high) = (low - margin, high + margin);
    let largest = low.abs().max(high.abs());
    let (scale, unit) = (UNITS.into_iter().find(|it| largest >= it.0)).unwrap_or(UNITS[3]);
    let decimals = (-((high - low) / scale / 6.0).log10())
        .ceil()
        .clamp(0.0, 9.0) as usize;
    let y = |offset: f64| offset.clamp(low, high) / scale;
    let x = |place: i64| offsets.period.start + place * offsets.seconds() / COLUMNS;
    let (tick, digits) = match offsets.seconds() {
        ..=600 => (60, 11..16),
        601..=7200 => (600, 11..16),
        7201..=SECONDS_PER_DAY => (4 * 3600, 11..16),
        _ => (SECONDS_PER_DAY, 5..10),
    };
    let ticks = (offsets.period.start / tick + 1..=offsets.period.end / tick).map(|it| it * tick);
    let offset_label = |offset: &f64| format!("{:.decimals$} {unit}", offset + 0.0);
    let label_width = [low, high].map(|it| offset_label(&(it / scale)).chars().count() as u32);
    svg(CARD, |area| {
        let mut chart = (ChartBuilder::on(area).margin(10).margin_right(20))
            .x_label_area_size(44)
            .y_label_area_size(8 * label_width[0].max(label_width[1]) + 8)
            .build_cartesian_2d(
                offsets.period.clone().with_key_points(ticks.collect()),
                y(low)..y(high),
            )?;
        let time_label = |unix: &i64| {
            let label = Label::from_unix(*unix).to_string();
            label.get(digits.clone()).unwrap_or("").into()
        };
        (chart.configure_mesh().max_light_lines(0).y_labels(6))
            .x_label_formatter(&time_label)
            .y_label_formatter(&offset_label)
            .x_desc("UTC")
            .label_style(font(INK))
            .bold_line_style(GRID)
            .axis_style(GRID)
            .draw()?;
        let columns = || (0..).zip(&offsets.columns);
        let bar = |place, (low, high), colour: RGBAColor| {
            Rectangle::new(
                [(x(place), y(low)), (x(place + 1), y(high))],
                colour.filled(),
            )
        };
        let withheld = columns().filter(|(_, column)| column.has_withheld);
        chart.draw_series(withheld.map(|(place, _)| bar(place, (low, high), RED.mix(0.45))))?;
        chart.draw_series(columns().filter_map(|(place, column)| {
            let (low, high) = column.range?;
            Some(bar(place, (low as f64, high as f64), BLUE.mix(0.3)))
        }))?;
        let means = columns()
            .filter(|(_, column)| column.count > 0)
            .map(|(place, column)| {
                let mean = y(column.sum / f64::from(column.count));
                Circle::new(((x(place) + x(place + 1)) / 2, mean), 1, BLUE.filled())
            });
        chart.draw_series(means).map(drop)
    })
}
