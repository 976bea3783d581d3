//! The parts of the page that change each second. They say what `gt87 status` says.

use super::markup::{card, class, figure, remark, rows, with_commands};
use crate::report::units::{age, count};
use crate::report::{NoDaemon, Report, Sky, Survey, is_stale};
use crate::ui::plot;
use crate::ui::style::Tone;
use crate::ui::summary::{self, Row};
use maud::{Markup, html};

/// The style sheet puts the past between these two.
pub fn sections(report: &Result<Report, NoDaemon>) -> String {
    let (state, headline, advice) = match report {
        Ok(report) => {
            let state = if report.serving {
                "Serving"
            } else {
                "Withholding"
            };
            (state, summary::headline(report), summary::advice(report))
        }
        Err(NoDaemon { reason, .. }) => (
            "No daemon",
            Row::new(
                "",
                "The daemon does not answer, so the state is unknown",
                Tone::Bad,
            ),
            vec![Row::new("Reason", &reason.remedy, Tone::Bad)],
        ),
    };
    let html = html! {
        section #state class=(class(headline.tone)) data-state=(state) {
            h1 { (with_commands(&headline.text)) }
            @if !advice.is_empty() { (rows(&advice)) }
        }
        div #details .cards { @if let Ok(report) = report { (details(report)) } }
    };
    html.into_string()
}

fn details(report: &Report) -> Markup {
    let sky = report.receiver.sky.as_ref();
    let no_sky = || remark("The receiver has listed no satellites. That needs its GSV sentences.");
    let mut checks = summary::checks(report);
    if report.witnesses.is_empty() {
        checks.push(Row::new("Witness", "none is named", Tone::Faint));
    }
    let mut wiring = summary::outputs(report);
    wiring.extend(summary::connections(report));
    html! {
        (card("Sky", sky.map_or_else(no_sky, sky_plot)))
        (card("Signal strength", sky.map_or_else(no_sky, signal_bars)))
        (card("Time and receiver", html! {
            (rows(&summary::timing(report)))
            @if let Some(survey) = &report.receiver.survey { (progress(survey)) }
        }))
        (card("Checks and witnesses", rows(&checks)))
        (card("Outputs and inputs", rows(&wiring)))
        @if let Some(position) = report.setup.stored_position {
            (card("Antenna", rows(&[Row::plain("Position", &position.to_string())])))
        }
    }
}

fn sky_plot(sky: &Sky) -> Markup {
    let used = sky.satellites.iter().filter(|it| it.used).count();
    let description = format!(
        "{} in view, {used} in use",
        count(sky.satellites.len() as u64, "satellite")
    );
    let caption = "A green dot is in use, an amber ring is heard but not used, and a grey ring is not heard. \
                   Grey rings that gather in one direction show what blocks the sky.";
    figure(plot::sky(sky), &description, &dated(caption, sky))
}

fn signal_bars(sky: &Sky) -> Markup {
    let each = |it: &crate::report::Satellite| Some(format!("{} at {}", it.label(), it.snr_dbhz?));
    let heard: Vec<_> = sky.satellites.iter().filter_map(each).collect();
    let caption = match heard.is_empty() {
        true => "No satellite is heard.",
        false => "In dB-Hz, by the satellite's number. A filled bar is in use.",
    };
    figure(
        plot::signals(sky),
        &format!("Signals: {}", heard.join(", ")),
        &dated(caption, sky),
    )
}

fn dated(caption: &str, sky: &Sky) -> String {
    match is_stale(sky.age_seconds) {
        true => format!("As it was {}. {caption}", age(sky.age_seconds)),
        false => caption.into(),
    }
}

fn progress(survey: &Survey) -> Markup {
    html! {
        @if survey.mode.ends_with("survey") && survey.target_seconds > 0 {
            progress aria-label="Survey" value=(survey.seconds) max=(survey.target_seconds) {}
        }
    }
}
