//! One labelled line of a summary.

use crate::base::text::printable;
use crate::report::is_stale;
use crate::ui::style::Tone;

/// One fact. Its text is safe to put on a terminal.
pub struct Row {
    pub label: &'static str,
    pub text: String,
    pub tone: Tone,
    pub age_seconds: Option<f64>,
}

impl Row {
    pub fn new(label: &'static str, text: &str, tone: Tone) -> Self {
        Self {
            label,
            text: printable(text).into_owned(),
            tone,
            age_seconds: None,
        }
    }

    pub fn plain(label: &'static str, text: &str) -> Self {
        Self::new(label, text, Tone::Plain)
    }

    pub fn judged(label: &'static str, text: &str, is_good: bool) -> Self {
        Self::new(label, text, if is_good { Tone::Plain } else { Tone::Bad })
    }

    pub fn aged(mut self, seconds: f64) -> Self {
        self.age_seconds = Some(seconds);
        if is_stale(seconds) {
            self.tone = Tone::Faint;
        }
        self
    }
}
