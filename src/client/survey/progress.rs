//! A survey's progress on standard error: a bar on a terminal, and plain lines elsewhere.

use crate::receiver::ShownSurvey;
use crate::receiver::{Caution, Kind, Observed, Stall};
use crate::time::{Elapsed, Span};
use indicatif::{ProgressBar, ProgressStyle};

/// Without a terminal there is a line for each tenth, and at least one this often.
const LINE_INTERVAL: Span = Span::from_secs(600);

pub struct Progress {
    /// Hidden where there is no terminal that could show it, and cleared when dropped.
    bar: ProgressBar,
    note: fn(&str),
    /// The tenth that the latest line told of, if not of a missing fix, and its time.
    reported: Option<(Option<u64>, Elapsed)>,
    /// The latest caution that was given.
    warned: Option<Caution>,
}

impl Progress {
    pub fn new(note: fn(&str)) -> Self {
        let bar = ProgressBar::new(100);
        if let Ok(style) = ProgressStyle::with_template("[{wide_bar}] {msg}") {
            bar.set_style(style.progress_chars("=> "));
        }
        Self {
            bar,
            note,
            reported: None,
            warned: None,
        }
    }

    pub fn say(&self, text: &str) {
        self.bar.suspend(|| (self.note)(text));
    }

    pub fn show(&mut self, seen: &Observed, surveying: bool, now: Elapsed) {
        let stall = seen.spread.stall().filter(|_| surveying);
        let caution = stall.map(Stall::caution);
        let caution = caution.or_else(|| seen.holds_without_fix().then(Caution::held_without_fix));
        if let Some(caution) = caution.filter(|caution| self.warned.as_ref() != Some(caution)) {
            self.say(&format!(
                "gt87: warning: {}. {}",
                caution.meaning, caution.remedy
            ));
            self.warned = Some(caution);
        }
        let (tenth, message) = match &seen.survey {
            Some(_) if !seen.has_fix && seen.knows(&[Kind::Fix]) => {
                (None, "waiting for a fix".into())
            }
            Some(survey) if surveying && !seen.is_holding() => {
                let percent = percent(survey, stall.is_some());
                self.bar.set_position(percent);
                (Some(percent / 10), describe(survey, stall.is_some()))
            }
            _ => return,
        };
        let is_due = self
            .reported
            .is_none_or(|(before, at)| before != tenth || now - at >= LINE_INTERVAL);
        if !self.bar.is_hidden() {
            self.bar.set_message(message);
        } else if is_due {
            self.reported = Some((tenth, now));
            (self.note)(&message);
        }
    }
}

/// How many seconds the survey will have counted when it ends, and whether that is a guess.
fn total_seconds(survey: &ShownSurvey, is_stalled: bool) -> Option<(u64, bool)> {
    let by_time =
        (survey.time_threshold_seconds > 0).then(|| (survey.time_threshold_seconds.into(), false));
    // The spread of a mean falls with the root of the count.
    let ratio = f64::from(survey.spread_m.unwrap_or(0)) / f64::from(survey.sigma_threshold_m);
    let guess = f64::from(survey.survey_seconds) * ratio * ratio;
    let by_sigma =
        (guess.is_finite() && guess >= 1.0 && !is_stalled).then_some((guess as u64, true));
    by_time.into_iter().chain(by_sigma).min()
}

fn percent(survey: &ShownSurvey, is_stalled: bool) -> u64 {
    total_seconds(survey, is_stalled).map_or(0, |(total, _)| {
        (u64::from(survey.survey_seconds) * 100 / total).min(100)
    })
}

pub(super) fn describe(survey: &ShownSurvey, is_stalled: bool) -> String {
    let done = u64::from(survey.survey_seconds);
    let mut text = format!("surveyed {}", clock(done));
    if let Some(sigma_m) = survey.spread_m {
        text += &format!(", sigma {sigma_m} m");
    }
    if survey.sigma_threshold_m > 0 {
        text += &format!(" (goal {} m)", survey.sigma_threshold_m);
    }
    if is_stalled {
        text += ", stopped falling";
    }
    if let Some((total, is_guess)) = total_seconds(survey, is_stalled) {
        let about = if is_guess { "about " } else { "" };
        text += &format!(", {about}{} left", clock(total.saturating_sub(done)));
    }
    text
}

fn clock(seconds: u64) -> String {
    format!(
        "{}:{:02}:{:02}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60
    )
}
