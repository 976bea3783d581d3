//! Deviations against the averaging time, on logarithmic axes.

use super::canvas::{AMBER, Area, BLUE, CARD, Drawn, FAINT, GREEN, GRID, INK, font, svg};
use crate::base::text::printable;
use crate::stability::{Analysis, Point};
use plotters::prelude::*;
use std::ops::Range;

struct Curve {
    name: &'static str,
    colour: RGBColor,
    /// The logarithms of the averaging time and of the deviation.
    points: Vec<(f64, f64)>,
}

impl Curve {
    fn of(
        (name, colour): (&'static str, RGBColor),
        points: &[Point],
        deviation: fn(&Point) -> Option<f64>,
    ) -> Self {
        let logarithms = |it: &Point| Some((it.tau_s.log10(), deviation(it)?.log10()));
        let mut points: Vec<_> = points.iter().filter_map(logarithms).collect();
        points.retain(|(_, deviation)| deviation.is_finite());
        points.sort_by(|one, other| one.0.total_cmp(&other.0));
        Self {
            name,
            colour,
            points,
        }
    }
}

/// All four, as a file of its own.
pub fn deviations(analysis: &Analysis) -> String {
    let points = &analysis.points;
    let curves = [
        Curve::of(("ADEV", FAINT), points, |it| it.adev),
        Curve::of(("OADEV", BLUE), points, |it| it.oadev),
        Curve::of(("MDEV", GREEN), points, |it| it.mdev),
        Curve::of(("TDEV, in seconds", AMBER), points, |it| it.tdev),
    ];
    svg((900, 600), |area| {
        area.fill(&WHITE)?;
        let title = format!("{:.120}", printable(&analysis.measured));
        draw(
            &area.margin(10, 10, 10, 10).titled(&title, font(INK))?,
            &curves,
        )
    })
}

/// The overlapping deviation of the steered clock and of the free crystal, for the page.
pub fn allan_deviations([clock, crystal]: [&[Point]; 2]) -> String {
    let curves = [
        Curve::of(("steered clock", BLUE), clock, |it| it.oadev),
        Curve::of(("free crystal", AMBER), crystal, |it| it.oadev),
    ];
    svg(CARD, |area| draw(area, &curves))
}

fn draw(area: &Area<'_>, curves: &[Curve]) -> Drawn {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let (x, y) = (
        decades(points().map(|it| it.0)),
        decades(points().map(|it| it.1)),
    );
    let label = |exponent: &f64| match (exponent.fract() == 0.0, *exponent as i32) {
        (false, _) => String::new(),
        (true, exponent @ -2..=4) => 10f64.powi(exponent).to_string(),
        (true, exponent) => format!("1e{exponent}"),
    };
    let lines = |range: &Range<f64>| (range.end - range.start) as usize + 1;
    let mut chart = (ChartBuilder::on(area).margin(10).margin_right(24))
        .x_label_area_size(44)
        .y_label_area_size(48)
        .build_cartesian_2d(x.clone(), y.clone())?;
    (chart.configure_mesh().max_light_lines(0))
        .x_labels(lines(&x))
        .y_labels(lines(&y).min(10))
        .x_label_formatter(&label)
        .y_label_formatter(&label)
        .x_desc("averaging time in seconds")
        .label_style(font(INK))
        .bold_line_style(GRID)
        .axis_style(GRID)
        .draw()?;
    // Each is thinner than the one before, which stays in sight where they coincide.
    for (curve, width) in curves.iter().zip([5, 2, 2, 2]) {
        let (style, points) = (
            curve.colour.filled().stroke_width(width),
            curve.points.clone(),
        );
        (chart.draw_series(LineSeries::new(points, style).point_size(2))?)
            .label(curve.name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    (chart.configure_series_labels().label_font(font(INK)))
        .position(SeriesLabelPosition::UpperRight)
        .draw()
}

/// Whole decades that hold these logarithms.
fn decades(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let low = values.clone().reduce(f64::min).unwrap_or(0.0).floor();
    low..values.fold(low + 1.0, f64::max).ceil()
}
