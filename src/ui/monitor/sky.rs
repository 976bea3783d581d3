//! The satellites: where they are, and how strong.

use super::panel::panel;
use crate::report::{Satellite, Sky, units};
use ratatui::layout::Constraint::Length;
use ratatui::prelude::*;
use ratatui::widgets::canvas::{Canvas, Circle};
use ratatui::widgets::{Bar, BarChart};

const FULL_SCALE_DBHZ: u64 = 55;
/// Two digits and a gap.
const COLUMNS_PER_BAR: u16 = 3;

/// North is up, the horizon is the outer ring, and 45 degrees the inner one.
pub fn draw_plot(sky: Option<&Sky>, area: Rect, buffer: &mut Buffer) {
    let Some((sky, area)) = open("Sky", sky, area, buffer) else {
        return;
    };
    // A cell is about twice as high as it is wide.
    let height = area.height.min(area.width / 2);
    let disc = area.centered(Length((height * 2 + 1).min(area.width)), Length(height));
    let rings = [1.0, 0.5].map(|radius| Circle::new(0.0, 0.0, radius, Color::DarkGray));
    Canvas::default()
        .x_bounds([-1.0, 1.0])
        .y_bounds([-1.0, 1.0])
        .paint(|canvas| rings.iter().for_each(|ring| canvas.draw(ring)))
        .render(disc, buffer);

    let mut taken: Vec<Rect> = Vec::new();
    let mut put = |label: Span<'_>, (column, row): (u16, u16)| {
        let place = Rect::new(column, row, label.width() as u16, 1).intersection(area);
        // Numbers that touch would read as one.
        let reach = Rect::new(column.saturating_sub(1), row, place.width + 2, 1);
        if !taken.iter().any(|other| other.intersects(reach)) {
            buffer.set_style(place, Color::Reset);
            label.render(place, buffer);
            taken.push(place);
        }
    };
    for (name, azimuth) in [("N", 0), ("E", 90), ("S", 180), ("W", 270)] {
        put(name.dim(), cell(disc, azimuth, 0));
    }
    for satellite in strongest_first(sky) {
        if let Some((azimuth, elevation)) = satellite.azimuth_deg.zip(satellite.elevation_deg) {
            let label = Span::styled(satellite.label(), style(satellite, sky));
            put(label, cell(disc, azimuth, elevation));
        }
    }
}

fn cell(disc: Rect, azimuth_deg: u16, elevation_deg: i8) -> (u16, u16) {
    let radius = 1.0 - f64::from(elevation_deg.clamp(0, 90)) / 90.0;
    let (east, north) = f64::from(azimuth_deg).to_radians().sin_cos();
    let along = |cells: u16, share: f64| {
        (f64::from(cells.saturating_sub(1)) * (1.0 + share * radius) / 2.0).round() as u16
    };
    let (right, down) = (along(disc.width, east), along(disc.height, -north));
    (disc.x + right, disc.y + down)
}

pub fn draw_signals(sky: Option<&Sky>, area: Rect, buffer: &mut Buffer) {
    let tracked = |sky| strongest_first(sky).filter(|satellite| satellite.snr_dbhz.is_some());
    let columns = COLUMNS_PER_BAR + u16::from(sky.is_some_and(Sky::has_galileo));
    let room = usize::from((area.width + 1) / columns);
    let title = match sky.map_or(0, |sky| tracked(sky).count()) {
        count if count > room => format!("dB-Hz, best {room} of {count}"),
        _ => "Signal, dB-Hz".into(),
    };
    let Some((sky, area)) = open(&title, sky, area, buffer) else {
        return;
    };
    let bars = tracked(sky).take(room).map(|satellite| {
        let (id, style) = (satellite.label(), style(satellite, sky));
        let bar = Bar::with_label(id, satellite.snr_dbhz.unwrap_or(0).into());
        bar.style(style).value_style(style.reversed())
    });
    let bars: Vec<_> = bars.collect();
    if bars.is_empty() {
        return Text::raw("no signals").dim().render(area, buffer);
    }
    BarChart::new(bars)
        .bar_width(columns - 1)
        .max(FULL_SCALE_DBHZ)
        .render(area, buffer);
}

/// Draws the panel's title; `None` if there is nothing to put below it, or no room.
fn open<'a>(
    title: &str,
    sky: Option<&'a Sky>,
    area: Rect,
    buffer: &mut Buffer,
) -> Option<(&'a Sky, Rect)> {
    let title = match sky.filter(|sky| crate::report::is_stale(sky.age_seconds)) {
        Some(sky) => format!("{title}, {} ago", units::duration(sky.age_seconds)),
        None => title.into(),
    };
    let inner = panel(&title, area, buffer);
    if sky.is_none() {
        Text::raw("no GSV sentences").dim().render(inner, buffer);
    }
    Some((sky?, inner)).filter(|_| !inner.is_empty())
}

fn strongest_first(sky: &Sky) -> impl Iterator<Item = &Satellite> {
    let mut satellites: Vec<_> = sky.satellites.iter().collect();
    satellites.sort_by_key(|satellite| std::cmp::Reverse(satellite.snr_dbhz));
    satellites.into_iter()
}

fn style(satellite: &Satellite, sky: &Sky) -> Style {
    match satellite.snr_dbhz {
        _ if crate::report::is_stale(sky.age_seconds) => Style::new().dim(),
        Some(_) if satellite.used => Style::new().green(),
        Some(_) => Style::new().yellow(),
        None => Style::new().dim(),
    }
}
