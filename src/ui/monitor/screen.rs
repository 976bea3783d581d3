//! Lays the panels out. As the terminal shrinks, plots go first and the verdict last.

use super::panel::panel;
use super::{offsets, sky};
use crate::base::exit::Outcome;
use crate::base::text::printable;
use crate::report::{Report, units};
use crate::ui::style::{Tone, wrap};
use crate::ui::summary::{self, Row};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::prelude::*;
use ratatui::widgets::{Paragraph, Wrap};

const LABEL_WIDTH: usize = 9;
const STATE_WIDTH: u16 = 50;
/// A title, the rows on timing, and one output.
const STATE_HEIGHT: u16 = 10;
const LEAST_SKY_WIDTH: u16 = 20;
const LEAST_PLOT_HEIGHT: u16 = 5;
const LEAST_EVENTS_HEIGHT: u16 = 2;

#[derive(Default)]
pub struct Screen {
    /// `None` until the first attempt to get one has ended.
    pub answer: Option<Outcome<Report>>,
    pub simulation_keys: Option<&'static str>,
}

impl Widget for &Screen {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let footer_height = u16::from(area.height > STATE_HEIGHT + 1);
        let [banner, body, footer] =
            Layout::vertical([Length(1), Fill(1), Length(footer_height)]).areas(area);
        let headline = match &self.answer {
            None => Row::new("", "Asking the daemon", Tone::Plain),
            Some(Err(failure)) => {
                Paragraph::new(printable(&failure.message))
                    .wrap(Wrap { trim: true })
                    .render(body, buffer);
                Row::new("", "Waiting for the daemon", Tone::Bad)
            }
            Some(Ok(report)) => {
                panels(report, body, buffer);
                summary::headline(report)
            }
        };
        Line::raw(format!(" {}", headline.text))
            .style(style(headline.tone).reversed().bold())
            .render(banner, buffer);
        self.footer(footer, buffer);
    }
}

impl Screen {
    fn footer(&self, area: Rect, buffer: &mut Buffer) {
        let mut line = Line::raw("q quit").dim();
        if let Some(keys) = self.simulation_keys {
            line.push_span(format!("  {keys}"));
        }
        let source = match &self.answer {
            _ if self.simulation_keys.is_some() => " SIMULATED RECEIVER ".yellow().reversed(),
            Some(Ok(report)) => printable(&report.port.device).dim(),
            _ => Span::default(),
        };
        let [keys, right] = Layout::horizontal([Length(line.width() as u16), Fill(1)])
            .spacing(1)
            .areas(area);
        line.render(keys, buffer);
        source.into_right_aligned_line().render(right, buffer);
    }
}

fn panels(report: &Report, area: Rect, buffer: &mut Buffer) {
    let advice = summary::advice(report);
    let advice = advice.iter().flat_map(|row| wrapped(row, area.width));
    let advice: Vec<_> = advice.take(area.height.into()).collect();
    let mut state = summary::timing(report);
    state.extend(summary::outputs(report));
    let height = |rows: &[Row]| u16::try_from(rows.len() + 1).unwrap_or(u16::MAX);
    let needed = height(&state).max(STATE_HEIGHT);
    state.extend(summary::checks(report));

    let advice_height = advice.len() as u16;
    let left = area.height - advice_height;
    // The later rows give way to the plots, if that makes room for them.
    let room = match left.saturating_sub(LEAST_PLOT_HEIGHT + LEAST_EVENTS_HEIGHT) {
        beside_plots if beside_plots >= needed => beside_plots,
        _ => left,
    };
    let state_height = height(&state).max(needed).max(left * 2 / 5).min(room);
    let left = left - state_height;
    let plot_height = match left.checked_sub(LEAST_PLOT_HEIGHT + LEAST_EVENTS_HEIGHT) {
        Some(spare) => LEAST_PLOT_HEIGHT + spare * 3 / 5,
        None => 0,
    };
    let heights = [advice_height, state_height, plot_height, left - plot_height];
    let [advice_area, upper, lower, events_area] = Layout::vertical(heights).areas(area);

    if usize::from(state_height) > state.len() + summary::connections(report).len() {
        state.extend(summary::connections(report));
    }
    Text::from(advice).render(advice_area, buffer);
    let (state_area, sky_area) = columns(upper);
    let lines = state.iter().map(state_line);
    Text::from_iter(lines).render(panel("State", state_area, buffer), buffer);
    let (offsets_area, signal_area) = columns(lower);
    offsets::draw(&report.recent_offsets_ns, offsets_area, buffer);
    sky::draw_plot(report.receiver.sky.as_ref(), sky_area, buffer);
    sky::draw_signals(report.receiver.sky.as_ref(), signal_area, buffer);
    events(report, panel("Events", events_area, buffer), buffer);
}

/// The right column is empty if there is no room for it.
fn columns(area: Rect) -> (Rect, Rect) {
    if area.width <= STATE_WIDTH + LEAST_SKY_WIDTH {
        return (area, Rect::ZERO);
    }
    let left = Length(STATE_WIDTH.max(area.width / 5 * 3));
    let [left, right] = Layout::horizontal([left, Fill(1)]).spacing(1).areas(area);
    (left, right)
}

fn style(tone: Tone) -> Style {
    match tone {
        Tone::Plain => Style::new(),
        Tone::Faint => Style::new().dim(),
        Tone::Good => Style::new().green(),
        Tone::Notice => Style::new().yellow(),
        Tone::Bad => Style::new().red(),
    }
}

fn labelled(label: &str, text: String, tone: Tone) -> Line<'static> {
    let label = Span::raw(format!("{label:LABEL_WIDTH$}"));
    Line::from(vec![label, Span::styled(text, style(tone))])
}

/// The age goes first, so that no narrow terminal can make an old value look new.
fn state_line(row: &Row) -> Line<'static> {
    let text = match row.age_seconds.filter(|&age| crate::report::is_stale(age)) {
        Some(age) => format!("{} ago: {}", units::duration(age), row.text),
        None => row.text.clone(),
    };
    labelled(row.label, text, row.tone)
}

fn wrapped(row: &Row, width: u16) -> impl Iterator<Item = Line<'static>> {
    let labels = std::iter::once(row.label).chain(std::iter::repeat(""));
    let lines = wrap(&row.text, usize::from(width).saturating_sub(LABEL_WIDTH));
    (labels.zip(lines)).map(|(label, text)| labelled(label, text, row.tone))
}

fn events(report: &Report, area: Rect, buffer: &mut Buffer) {
    let older = report.events.len().saturating_sub(area.height.into());
    let lines = report.events[older..].iter().map(|event| {
        let tone = match event.level.as_str() {
            "error" => Tone::Bad,
            "warn" => Tone::Notice,
            _ => Tone::Plain,
        };
        let time_of_day = printable(event.time.get(11..19).unwrap_or_default());
        labelled(&time_of_day, printable(&event.message).into_owned(), tone)
    });
    Text::from_iter(lines).render(area, buffer);
}
