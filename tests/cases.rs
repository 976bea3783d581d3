//! Traces of faults from a separate model, each with the right result in its header.
//!
//! In all of them the system clock is 250 us fast, so it tells the true time of every event.

mod support;

use std::fs;
use std::ops::Range;
use std::path::Path;

use support::{NANOS, nanos, replay};

const RIGHT_OFFSET: i64 = -250_000;
/// A header that asks for service to resume, with no limit, gets the longest limit of any.
const RESUMES_WITHIN: i64 = 15;
const RIGHT_AGAIN: &str = "the receiver is right again";

struct Case {
    text: String,
    /// The true second and the error of each sample, in nanoseconds.
    samples: Vec<(i64, i64)>,
}

impl Case {
    fn replay(name: &str) -> Option<Self> {
        let Some(folder) = std::env::var_os("GT87_CASES") else {
            eprintln!("GT87_CASES is not set, so {name} was not replayed");
            return None;
        };
        let path = Path::new(&folder).join(format!("{name}.trace"));
        let seconds = replay::objects(&path);
        let served = seconds.iter().filter(|second| second["served"] == true);
        let samples = served.map(|second| {
            let error = second["offset_ns"].as_i64().unwrap() - RIGHT_OFFSET;
            (second["unix"].as_i64().unwrap() - error / NANOS, error)
        });
        Some(Self {
            text: fs::read_to_string(&path).unwrap(),
            samples: samples.collect(),
        })
    }

    /// The true seconds of the pulses after the first comment that has these words.
    fn pulses_after(&self, words: &str) -> Range<i64> {
        // The header has some of the same words.
        let events = self
            .text
            .lines()
            .skip_while(|line| !line.contains("port-opened"));
        let after = events.skip_while(|line| !(line.starts_with('#') && line.contains(words)));
        let pulses: Vec<_> = after
            .filter_map(|line| Some(nanos(line.split_once(" assert ")?.1) / NANOS))
            .collect();
        pulses[0]..pulses[pulses.len() - 1] + 1
    }

    fn served_in(&self, seconds: Range<i64>) -> Vec<i64> {
        let served = self.samples.iter().map(|&(second, _)| second);
        served.filter(|second| seconds.contains(second)).collect()
    }

    #[track_caller]
    fn assert_errors_within(&self, limit: i64) {
        for (second, error) in &self.samples {
            assert!(error.abs() <= limit, "{second} is {error} ns wrong");
        }
    }

    /// Without this, a driver that never serves would pass.
    #[track_caller]
    fn assert_served_before(&self, fault: &str) {
        let begins = self.pulses_after(fault).start;
        assert!(self.served_in(0..begins).len() >= 5, "{:?}", self.samples);
    }

    /// Every second is served from `limit` seconds after the comment to the end of the trace.
    #[track_caller]
    fn assert_resumes(&self, comment: &str, limit: i64) {
        let after = self.pulses_after(comment);
        let due = after.start + limit..after.end;
        assert!(!due.is_empty());
        assert_eq!(self.served_in(due.clone()), due.collect::<Vec<_>>());
    }

    #[track_caller]
    fn assert_withheld_until_right_again(&self, fault: &str) {
        self.assert_errors_within(0);
        self.assert_served_before(fault);
        // The first pulse after the comment was still named by an honest burst.
        let lying = self.pulses_after(fault).start + 1..self.pulses_after(RIGHT_AGAIN).start;
        assert_eq!(self.served_in(lying), [0; 0]);
        self.assert_resumes(RIGHT_AGAIN, RESUMES_WITHIN);
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn a_false_year_after_an_outage_is_withheld() {
    if let Some(case) = Case::replay("false-time-after-outage") {
        case.assert_withheld_until_right_again("comes back");
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn a_leap_count_that_changes_unannounced_is_withheld() {
    if let Some(case) = Case::replay("leap-count-changes") {
        case.assert_withheld_until_right_again("becomes 15");
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn a_pulse_that_slips_is_withheld() {
    if let Some(case) = Case::replay("pulse-slips") {
        case.assert_withheld_until_right_again("slip 400 ms");
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn a_restart_does_not_excuse_a_jump() {
    if let Some(case) = Case::replay("restart-during-jump") {
        case.assert_withheld_until_right_again("3600 s ahead");
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn a_dragged_pulse_is_left_within_10_ms() {
    if let Some(case) = Case::replay("pulse-dragged") {
        case.assert_served_before("dragged");
        case.assert_errors_within(10_000_000);
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn fast_start_does_not_correct_glonass_labels() {
    if let Some(case) = Case::replay("fast-start-on-glonass") {
        case.assert_errors_within(0);
        case.assert_resumes("confirm the leap count", RESUMES_WITHIN);
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn service_resumes_within_15_s_of_a_suspend() {
    if let Some(case) = Case::replay("host-suspended") {
        case.assert_errors_within(0);
        case.assert_served_before("stands still");
        // It wakes up to a second before the first pulse.
        case.assert_resumes("stands still", 14);
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn a_poor_crystal_resumes_within_8_s_of_an_outage() {
    if let Some(case) = Case::replay("poor-crystal-outage") {
        case.assert_errors_within(0);
        case.assert_served_before("without pulses");
        case.assert_resumes("without pulses", 8);
    }
}

#[test]
#[ignore = "needs tests/run: the traces in $GT87_CASES"]
fn the_wrong_edge_behind_a_uart_with_dma_is_not_served() {
    if let Some(case) = Case::replay("dma-uart-wrong-edge") {
        assert_eq!(case.samples, []);
    }
}
