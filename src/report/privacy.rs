//! Takes the antenna's position out of a report.

use super::fields::Report;
use serde_json::Value;

/// Wherever a degree is written, it has at least so many decimals.
const DECIMALS: usize = 4;

/// Messages and lines of the log can quote a position too, so every text is looked at.
pub fn without_position(mut report: Report) -> Report {
    report.setup.stored_position = None;
    let mut value = serde_json::to_value(report).unwrap_or_default();
    blank_texts(&mut value);
    serde_json::from_value(value).unwrap_or_default()
}

fn blank_texts(value: &mut Value) {
    match value {
        Value::String(text) => *text = blanked(text),
        Value::Array(items) => items.iter_mut().for_each(blank_texts),
        Value::Object(fields) => fields.values_mut().for_each(blank_texts),
        _ => {}
    }
}

pub fn blanked(text: &str) -> String {
    let shown = |word| {
        if is_position(word) {
            "(position)"
        } else {
            word
        }
    };
    text.split(' ').map(shown).collect::<Vec<_>>().join(" ")
}

/// Two fine decimals with commas between them, as in our messages, in a command and in a sentence.
fn is_position(word: &str) -> bool {
    let is_fine = |field: &&str| {
        let decimals = field.split_once('.').map_or("", |(_, decimals)| decimals);
        decimals.bytes().take_while(u8::is_ascii_digit).count() >= DECIMALS
    };
    word.split(',').filter(is_fine).count() >= 2
}
