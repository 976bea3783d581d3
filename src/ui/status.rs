//! The text of `gt87 status`.

use super::style::{Tone, wrap};
use super::summary::{self, Row};
use crate::report::{Report, units};

const WIDTH: usize = 80;
const LABEL_WIDTH: usize = 10;
/// Where ages begin, counted from the end of the label.
const AGE_COLUMN: usize = 48;

pub fn page(report: &Report) -> String {
    let headline = summary::headline(report);
    let mut page = headline.tone.paint(&headline.text) + "\n";
    page.extend(summary::advice(report).iter().map(lines));
    let mut wiring = summary::outputs(report);
    wiring.extend(summary::connections(report));
    let groups = [summary::timing(report), summary::checks(report), wiring];
    for group in groups.iter().filter(|group| !group.is_empty()) {
        page.push('\n');
        page.extend(group.iter().map(lines));
    }
    page
}

pub(super) fn lines(row: &Row) -> String {
    let text = match row.age_seconds {
        Some(age) => {
            let text = row.tone.paint(&format!("{:AGE_COLUMN$}", row.text));
            format!("{text} {}", Tone::Faint.paint(&units::age(age)))
        }
        None => {
            let indent = format!("\n{:LABEL_WIDTH$}", "");
            let text = wrap(&row.text, WIDTH - LABEL_WIDTH).join(&indent);
            row.tone.paint(&text)
        }
    };
    format!("{:LABEL_WIDTH$}{text}\n", row.label)
}
