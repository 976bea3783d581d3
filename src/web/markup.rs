//! The pieces that the page's sections share. `maud` escapes all text.

use crate::report::{is_stale, units};
use crate::ui::style::Tone;
use crate::ui::summary::Row;
use maud::{Markup, PreEscaped, html};

pub fn card(title: &str, content: Markup) -> Markup {
    html! { section.card { h2 { (title) } (content) } }
}

pub fn rows(rows: &[Row]) -> Markup {
    html! {
        dl {
            @for row in rows {
                @if !row.label.is_empty() { dt { (row.label) } }
                dd class=(class(row.tone)) {
                    (with_commands(&row.text))
                    @if let Some(age) = row.age_seconds.filter(|&age| is_stale(age)) {
                        " (" (units::age(age)) ")"
                    }
                }
            }
        }
    }
}

/// Our messages put commands and keys between backticks.
pub fn with_commands(text: &str) -> Markup {
    html! {
        @for (place, part) in text.split('`').enumerate() {
            @if place % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

pub fn figure(svg: String, description: &str, caption: &str) -> Markup {
    html! {
        figure {
            div role="img" aria-label=(description) { (PreEscaped(svg)) }
            figcaption { (caption) }
        }
    }
}

pub fn remark(text: &str) -> Markup {
    html! { p.faint { (with_commands(text)) } }
}

pub fn class(tone: Tone) -> &'static str {
    match tone {
        Tone::Plain => "plain",
        Tone::Faint => "faint",
        Tone::Good => "good",
        Tone::Notice => "notice",
        Tone::Bad => "bad",
    }
}
