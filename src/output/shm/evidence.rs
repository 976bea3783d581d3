//! What a segment shows of other programs. It takes only reads of memory.

use super::fields::{COUNT, Fields};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// ntpd looks every second, and so does chronyd unless `dpoll` is raised.
const UNREAD_AFTER_SECONDS: u32 = 10;
/// Another writer is held against the output for this long after its latest sample.
const OTHER_WRITER_SECONDS: u32 = 20;

/// The words that every new sample changes, and no reader does.
type Contents = [u32; 5];

/// One segment as we last saw it.
pub struct Sighting {
    contents: Contents,
    /// It has a sample of ours that no reader has taken.
    is_offered: bool,
}

impl Sighting {
    pub fn new(words: &[AtomicU32], fields: &Fields, is_offered: bool) -> Self {
        let ([true_seconds, true_micros, _], [seconds, micros, _]) =
            (fields.true_time, fields.system_time);
        let places = [COUNT, true_seconds, true_micros, seconds, micros];
        Self {
            contents: places.map(|place| words[place].load(Relaxed)),
            is_offered,
        }
    }
}

/// About a unit, whichever of its segments shows it.
#[derive(Default)]
pub struct Evidence {
    /// Since the oldest sample that was written after the latest one was taken.
    waiting_seconds: Option<u32>,
    /// How long the reader took last time.
    last_wait: Option<u32>,
    other_writer_seconds: u32,
}

impl Evidence {
    /// Called before each write, and once a second.
    pub fn look(&mut self, before: &mut Sighting, words: &[AtomicU32], fields: &Fields) {
        let now = Sighting::new(words, fields, false);
        if now.contents != before.contents {
            // gpsd wipes a segment as it starts, which is no sample.
            if now.contents[1..] != [0; 4] {
                self.other_writer_seconds = OTHER_WRITER_SECONDS;
            }
            *before = now;
        } else if before.is_offered && words[fields.valid].load(Relaxed) == 0 {
            before.is_offered = false;
            self.last_wait = self.waiting_seconds.take().or(self.last_wait);
        }
    }

    pub fn written(&mut self) {
        self.waiting_seconds.get_or_insert(0);
    }

    pub fn second_passed(&mut self) {
        self.waiting_seconds = self
            .waiting_seconds
            .map(|seconds| seconds.saturating_add(1));
        self.other_writer_seconds = self.other_writer_seconds.saturating_sub(1);
    }

    /// `None` until it can be told. A slow reader is given twice its usual time.
    pub fn is_read(&self) -> Option<bool> {
        let usual = self.last_wait.unwrap_or(0);
        let patience = UNREAD_AFTER_SECONDS.max(usual.saturating_mul(2));
        match self.waiting_seconds > Some(patience) {
            true => Some(false),
            false => self.last_wait.map(|_| true),
        }
    }

    pub fn has_other_writer(&self) -> bool {
        self.other_writer_seconds > 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Layout;

    /// In a 96-byte segment, by gpsd's `struct shmTime`.
    const TRUE_SECONDS: usize = 2;
    const VALID: usize = 12;

    struct Unit {
        words: [AtomicU32; 24],
        seen: Sighting,
        evidence: Evidence,
    }

    impl Unit {
        fn new() -> Self {
            let words = [const { AtomicU32::new(7) }; 24];
            let seen = Sighting::new(&words, Fields::of(Layout::Time64), false);
            let evidence = Evidence::default();
            Self {
                words,
                seen,
                evidence,
            }
        }

        /// Each second we write a sample, and then `others` act.
        fn live(&mut self, seconds: u32, others: impl Fn(u32, &[AtomicU32])) {
            let (words, fields) = (&self.words, Fields::of(Layout::Time64));
            for second in 1..=seconds {
                self.evidence.look(&mut self.seen, words, fields);
                words[TRUE_SECONDS].fetch_add(1, Relaxed);
                words[VALID].store(1, Relaxed);
                self.seen = Sighting::new(words, fields, true);
                self.evidence.written();
                self.evidence.second_passed();
                others(second, words);
            }
        }
    }

    fn reads_every(interval: u32) -> impl Fn(u32, &[AtomicU32]) {
        move |second, words| {
            if second % interval == 0 {
                words[VALID].store(0, Relaxed);
            }
        }
    }

    #[test]
    fn a_reader_is_missed_after_ten_seconds_and_noticed_at_once() {
        let mut unit = Unit::new();
        unit.live(10, |_, _| {});
        assert_eq!(unit.evidence.is_read(), None);
        unit.live(1000, |_, _| {});
        assert_eq!(unit.evidence.is_read(), Some(false));
        unit.live(3, reads_every(1));
        assert_eq!(unit.evidence.is_read(), Some(true));
        unit.live(11, |_, _| {});
        assert_eq!(unit.evidence.is_read(), Some(false));
        assert!(!unit.evidence.has_other_writer());
    }

    #[test]
    fn a_slow_reader_is_not_missed_between_its_reads() {
        let mut unit = Unit::new();
        unit.live(32, reads_every(16));
        for _ in 0..17 {
            unit.live(1, |_, _| {});
            assert_eq!(unit.evidence.is_read(), Some(true));
        }
    }

    #[test]
    fn another_sample_shows_another_writer_and_a_wipe_does_not() {
        let mut unit = Unit::new();
        unit.live(2, |_, words| {
            words.iter().for_each(|word| word.store(0, Relaxed))
        });
        assert_eq!(
            (unit.evidence.has_other_writer(), unit.evidence.is_read()),
            (false, None)
        );
        unit.live(2, |_, words| words[TRUE_SECONDS].store(99, Relaxed));
        assert!(unit.evidence.has_other_writer());
        unit.live(20, reads_every(1));
        assert!(!unit.evidence.has_other_writer());
    }
}
