//! The one limit on how much the log may grow, whatever writes to it.

use std::hash::{DefaultHasher, Hasher};
use std::time::Duration;

/// So many lines may come at once, and after that one in each `LINE_INTERVAL`.
const LINES_AT_ONCE: u32 = 30;
const LINE_INTERVAL: Duration = Duration::from_secs(30);
/// A message that has not been logged for this long passes anyway, or one part that flaps would
/// hide the first failure of another. Only so many do in that time.
const NEWS_AFTER: Duration = Duration::from_secs(15 * 60);
const MOST_NEWS: usize = 60;

/// Times count from any one moment.
pub struct Limit {
    /// When the lines logged so far will no longer count against it.
    clear_at: Duration,
    /// Each message that was news lately, and when.
    news: Vec<(u64, Duration)>,
    /// Since the latest line that was logged, and in all.
    unlogged: u64,
    pub refused: u64,
}

impl Limit {
    pub const fn new() -> Self {
        Self {
            clear_at: Duration::ZERO,
            news: Vec::new(),
            unlogged: 0,
            refused: 0,
        }
    }

    pub fn has_room(&self, now: Duration) -> bool {
        self.clear_at.saturating_sub(now) <= LINE_INTERVAL * (LINES_AT_ONCE - 1)
    }

    /// If the line may be logged, how many were left out just before it.
    pub fn admit(&mut self, message: &str, now: Duration) -> Option<u64> {
        let is_news = self.is_news(message, now);
        if self.has_room(now) {
            self.clear_at = self.clear_at.max(now) + LINE_INTERVAL;
        } else if !is_news {
            self.unlogged += 1;
            self.refused += 1;
            return None;
        }
        Some(std::mem::take(&mut self.unlogged))
    }

    /// Messages that differ only in their numbers are one.
    fn is_news(&mut self, message: &str, now: Duration) -> bool {
        let mut hasher = DefaultHasher::new();
        let words = message.bytes().filter(|byte| !byte.is_ascii_digit());
        words.for_each(|byte| hasher.write_u8(byte));
        let kind = hasher.finish();
        self.news.retain(|&(_, then)| now < then + NEWS_AFTER);
        let is_news = self.news.len() < MOST_NEWS && self.news.iter().all(|&(it, _)| it != kind);
        self.news.extend(is_news.then_some((kind, now)));
        is_news
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds at which a line was logged.
    fn logged(
        limit: &mut Limit,
        seconds: std::ops::Range<u64>,
        message: impl Fn(u64) -> String,
    ) -> Vec<u64> {
        let admits = |&second: &u64| {
            limit
                .admit(&message(second), Duration::from_secs(second))
                .is_some()
        };
        seconds.filter(admits).collect()
    }

    #[test]
    fn a_flapping_part_gets_thirty_lines_and_then_two_a_minute_and_hides_no_news() {
        let mut limit = Limit::new();
        let flapping =
            |second| format!("{} port {second}", ["opened", "lost"][second as usize % 2]);
        let mut expected = Vec::from_iter(0..=30);
        expected.extend((60..600).step_by(30));
        assert_eq!(logged(&mut limit, 0..600, flapping), expected);
        assert_eq!(limit.admit("no fix", Duration::from_secs(599)), Some(29));
        assert_eq!(limit.admit("no fix", Duration::from_secs(599)), None);

        let day = logged(&mut limit, 600..87_000, flapping).len();
        assert!((2 * 1440..=2 * 1440 + 2 * 96).contains(&day), "{day}");
        assert_eq!(logged(&mut limit, 88_000..88_030, flapping).len(), 30);
    }

    #[test]
    fn messages_that_all_differ_are_bounded_too() {
        let spelled = |second: u64| {
            second
                .to_string()
                .bytes()
                .map(|digit| char::from(digit + 49))
                .collect()
        };
        let hour = logged(&mut Limit::new(), 0..3600, spelled).len();
        assert!(hour <= 30 + 2 * 60 + 4 * 60, "{hour}");
    }
}
