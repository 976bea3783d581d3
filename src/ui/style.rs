//! Colour and line breaks for text that people read.

use ratatui::crossterm::style::Stylize;
use std::io::IsTerminal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Faint,
    Good,
    Notice,
    Bad,
}

impl Tone {
    /// For standard output: in colour only on a terminal, and not under `NO_COLOR`.
    pub fn paint(self, text: &str) -> String {
        let unwanted = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_none_or(|term| term == "dumb");
        match self {
            _ if unwanted || !std::io::stdout().is_terminal() => text.into(),
            Self::Plain => text.into(),
            Self::Faint => text.dim().to_string(),
            Self::Good => text.dark_green().to_string(),
            Self::Notice => text.dark_yellow().to_string(),
            Self::Bad => text.dark_red().to_string(),
        }
    }
}

/// Breaks between words. A word longer than `width`, such as a path, stays whole.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + 1 + word.chars().count() <= width => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}
