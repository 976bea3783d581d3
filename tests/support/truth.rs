//! The simulator's log of true time: the judge of samples, and the tests' clock.

use std::fs;

use serde::Deserialize;

use super::consumers::{Sample, Sock};
use super::sandbox::Sandbox;
use super::{NANOS, wait_for, wait_until};

#[derive(Debug, Clone, Copy, Deserialize)]
pub struct Second {
    pub unix: i64,
    /// It is second 60.
    pub inserted: bool,
    /// The host's clock as it began.
    pub host_ns: i64,
    /// The seconds that its day gains at the end.
    pub leap: i32,
}

pub struct Truth {
    pub path: String,
}

impl Truth {
    pub fn seconds(&self) -> Vec<Second> {
        let log = fs::read_to_string(&self.path).unwrap_or_default();
        log.split_inclusive('\n')
            .filter(|line| line.ends_with('\n'))
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// The Unix second that began last.
    #[track_caller]
    pub fn now(&self) -> i64 {
        wait_for("the first second", || Some(self.seconds().last()?.unix))
    }

    /// Waits until `count` more seconds have begun.
    #[track_caller]
    pub fn wait(&self, count: usize) {
        let goal = self.seconds().len() + count;
        wait_until("simulated seconds", || self.seconds().len() >= goal);
    }

    /// Fails unless the sample is of a real pulse, and has its true offset and leap flag.
    #[track_caller]
    pub fn check(&self, sample: Sample) {
        Self::check_among(&self.seconds(), sample);
    }

    /// The same, for a test with too many samples to read the log for each.
    #[track_caller]
    pub fn check_among(seconds: &[Second], sample: Sample) {
        let mut seconds = seconds.iter();
        // After a leap the host's clock reads a second twice, and the later reading is meant.
        let second = seconds
            .rfind(|second| second.host_ns / 1000 == sample.stamp / 1000)
            .filter(|second| !second.inserted);
        let Some(second) = second else {
            panic!("{sample:?} is of no pulse that may be served");
        };
        let offset = second.unix * NANOS - second.host_ns;
        // SOCK carries a double: exact for weeks, and within 60 ns at ten years.
        let rounding = offset.abs() >> 52;
        let is_true =
            (sample.offset - offset).abs() <= rounding && sample.leap == second.leap.rem_euclid(3);
        assert!(
            is_true,
            "{sample:?}, but the offset was {offset} at {second:?}"
        );
    }
}

/// A consumer on SOCK that fails the test on any sample that is not true.
pub struct CheckedSock {
    sock: Sock,
    truth: Truth,
}

impl CheckedSock {
    pub fn new(sandbox: &Sandbox) -> Self {
        Self {
            sock: Sock::bind(&sandbox.path("checked.sock")),
            truth: sandbox.truth(),
        }
    }

    pub fn path(&self) -> &str {
        &self.sock.path
    }

    /// Checks samples until one is `wanted`.
    #[track_caller]
    pub fn until(&self, what: &str, mut wanted: impl FnMut(Sample) -> bool) -> Sample {
        wait_for(what, || {
            std::iter::from_fn(|| self.sock.try_next()).find(|&sample| {
                println!("{sample:?}");
                self.truth.check(sample);
                wanted(sample)
            })
        })
    }

    #[track_caller]
    pub fn next(&self) -> Sample {
        self.until("a sample", |_| true)
    }

    /// Waits for a sample of a pulse that is yet to come.
    #[track_caller]
    pub fn fresh(&self) -> Sample {
        let now = self.truth.now();
        self.until("a fresh sample", |sample| sample.second() > now)
    }

    /// Drops the samples of a simulator that has ended.
    pub fn forget(&self) {
        self.sock.discard();
    }

    /// Fails if a pulse is served during `wait`, other than the next, which may be labelled by now.
    #[track_caller]
    pub fn assert_silent_while(&self, wait: impl FnOnce()) {
        let labelled = self.truth.now() + 1;
        wait();
        for sample in self.sock.drain() {
            self.truth.check(sample);
            assert!(sample.second() <= labelled, "{sample:?} was served");
        }
    }
}
