//! The satellites: where they are, and how strong.

use super::canvas::{AMBER, CARD, FAINT, GREEN, GRID, INK, font, svg};
use crate::report::{Satellite, Sky};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const FULL_SCALE_DBHZ: f64 = 55.0;
/// With more bars, the numbers below them take turns on several lines.
const BARS_ON_ONE_LINE: usize = 13;
const LINE_HEIGHT: i32 = 14;

/// North is up, the horizon is the outer ring, and the others are at 30 and 60 degrees.
pub fn sky(sky: &Sky) -> String {
    let (middle, radius) = (
        (CARD.0 as i32 / 2, CARD.1 as i32 / 2),
        f64::from(CARD.1) / 2.0 - 22.0,
    );
    let place = |azimuth_deg: u16, elevation_deg: i8| {
        let out = radius * (1.0 - f64::from(elevation_deg) / 90.0);
        let (east, north) = f64::from(azimuth_deg).to_radians().sin_cos();
        (
            middle.0 + (east * out) as i32,
            middle.1 - (north * out) as i32,
        )
    };
    svg(CARD, |area| {
        let centred = font(INK).pos(Pos::new(HPos::Center, VPos::Center));
        for ring in 1..=3 {
            area.draw(&Circle::new(middle, radius * f64::from(ring) / 3.0, GRID))?;
        }
        for (name, azimuth) in [("N", 0), ("E", 90), ("S", 180), ("W", 270)] {
            area.draw(&PathElement::new([middle, place(azimuth, 0)], GRID))?;
            area.draw_text(name, &centred, place(azimuth, -10))?;
        }
        let placed: Vec<_> = (sky.satellites.iter())
            .filter_map(|it| Some((it, place(it.azimuth_deg?, it.elevation_deg?.clamp(0, 90)))))
            .collect();
        let mut taken: Vec<_> = placed.iter().map(|&(_, at)| at).collect();
        for (satellite, (x, y)) in placed {
            area.draw(&Circle::new((x, y), 5, style(satellite)))?;
            let mut sides = [(17, 0), (-17, 0), (0, -14), (0, 14)]
                .into_iter()
                .map(|it| (x + it.0, y + it.1));
            let is_free = |&(x, y): &(i32, i32)| {
                !taken
                    .iter()
                    .any(|other| (other.0 - x).abs() < 17 && (other.1 - y).abs() < 12)
            };
            if let Some(side) = sides.find(is_free) {
                area.draw_text(&satellite.label(), &centred, side)?;
                taken.push(side);
            }
        }
        Ok(())
    })
}

pub fn signals(sky: &Sky) -> String {
    let mut tracked: Vec<_> = sky
        .satellites
        .iter()
        .filter(|it| it.snr_dbhz.is_some())
        .collect();
    tracked.sort_by_key(|satellite| (satellite.label().starts_with('E'), satellite.id));
    let lines = tracked.len().div_ceil(BARS_ON_ONE_LINE).max(1) as i32;
    svg(CARD, |area| {
        let mut chart = (ChartBuilder::on(area).margin(10))
            .x_label_area_size(8 + LINE_HEIGHT * lines)
            .y_label_area_size(30)
            .build_cartesian_2d(0.0..tracked.len().max(8) as f64, 0.0..FULL_SCALE_DBHZ)?;
        (chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(0)
            .y_labels(6))
        .y_label_formatter(&f64::to_string)
        .label_style(font(INK))
        .bold_line_style(GRID)
        .axis_style(GRID)
        .draw()?;
        for (place, satellite) in (0..).zip(tracked) {
            let (line, place) = (place % lines, f64::from(place));
            let height = f64::from(satellite.snr_dbhz.unwrap_or(0)).min(FULL_SCALE_DBHZ);
            let style = style(satellite);
            chart.draw_series([Rectangle::new(
                [(place + 0.15, 0.0), (place + 0.85, height)],
                style,
            )])?;
            let (x, y) = chart.backend_coord(&(place + 0.5, 0.0));
            let below = font(INK).pos(Pos::new(HPos::Center, VPos::Top));
            area.draw_text(&satellite.label(), &below, (x, y + 8 + LINE_HEIGHT * line))?;
        }
        Ok(())
    })
}

fn style(satellite: &Satellite) -> ShapeStyle {
    match satellite.snr_dbhz {
        Some(_) if satellite.used => GREEN.filled(),
        Some(_) => AMBER.stroke_width(2),
        None => FAINT.stroke_width(2),
    }
}
