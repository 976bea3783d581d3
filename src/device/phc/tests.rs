use super::clock::*;
use super::phases::Phases;
use super::pin::{Converter, stamp_of};
use crate::time::{Span, Stamp};

fn us(micros: i64) -> Stamp {
    Stamp(Span::from_micros(micros))
}

/// `L` for each edge, given in milliseconds, that is taken to start the pulse; `t` for the others.
fn labels(edges: impl IntoIterator<Item = i64>) -> String {
    let mut phases = Phases::default();
    // The PHC runs 90 ppm fast.
    let leads = |millis: i64| phases.leads(us(millis * 1000 + millis * 9 / 100));
    let letters = edges.into_iter().map(leads);
    letters.map(|leads| if leads { 'L' } else { 't' }).collect()
}

fn pulses(seconds: std::ops::Range<i64>, width: i64) -> impl Iterator<Item = i64> {
    seconds.flat_map(move |second| [second * 1000, second * 1000 + width])
}

#[test]
fn both_edges_are_told_apart_at_any_width_from_either_start() {
    for width in [1, 2, 100, 200, 450, 499] {
        assert_eq!(labels(pulses(0..5, width)), "LtLtLtLtLt", "{width} ms");
        assert_eq!(
            labels(pulses(0..5, width).skip(1)),
            "LLtLtLtLt",
            "{width} ms"
        );
    }
    assert_eq!(labels(pulses(0..5, 500)), "LtLtLtLtLt");
    assert_eq!(labels(pulses(0..5, 500).skip(1)), "LtLtLtLtL");
}

#[test]
fn strays_and_gaps_rename_nothing() {
    assert_eq!(
        labels([0, 1000, 2000, 2800, 3000, 4000, 5000, 6000]),
        "LLLLLLLL"
    );
    let stray = pulses(0..3, 200).chain([2700]).chain(pulses(3..5, 200));
    assert_eq!(labels(stray), "LtLtLtLLtLt");
    let gaps = pulses(0..3, 200)
        .chain(pulses(4..5, 200))
        .chain(pulses(60..62, 200));
    assert_eq!(labels(gaps), "LtLtLtLtLtLt");
}

#[test]
fn the_labels_return_after_the_clock_is_set() {
    for step in [-86_400_300, -700, 30, 37_000, 86_400_900] {
        let after = pulses(3..10, 200).map(|edge| edge + step);
        let labels = labels(pulses(0..3, 200).chain(after));
        assert!(labels.ends_with("LtLtLtLt"), "{step} ms: {labels}");
    }
}

fn cross(phc: i64, system: i64) -> CrossStamp {
    CrossStamp {
        phc: us(phc),
        system: us(system),
        uncertainty: Span::ZERO,
    }
}

#[test]
fn a_late_edge_is_converted_at_the_clocks_own_rates() {
    let mut converter = Converter::default();
    converter.update(cross(5_000_000, 5_000_900));
    assert_eq!(converter.system_time(us(4_750_000)), us(4_750_900));
    // The system clock gains 40 ppm, which is 10 us in a quarter of a second.
    converter.update(cross(6_000_000, 6_000_940));
    assert_eq!(converter.system_time(us(5_750_000)), us(5_750_930));
    // A step of either clock is no rate.
    converter.update(cross(7_000_000, 7_400_980));
    assert_eq!(converter.system_time(us(6_750_000)), us(7_150_970));
    converter.update(cross(1_000_000, 8_401_020));
    assert_eq!(converter.system_time(us(750_000)), us(8_151_010));
}

#[test]
fn the_quickest_reading_that_spans_no_step_is_taken() {
    let readings = [[100, 7, 130], [140, 8, 144], [150, 9, 20], [30, 10, 50]];
    let expected = CrossStamp {
        uncertainty: Span::from_micros(2),
        ..cross(8, 142)
    };
    assert_eq!(
        quickest(readings.map(|times| times.map(us)).into()),
        Some(expected)
    );
}

#[test]
fn other_channels_events_are_left_out() {
    let mut event = [0; 32];
    event[..8].copy_from_slice(&1_811_808_037_i64.to_ne_bytes());
    event[8..12].copy_from_slice(&250_u32.to_ne_bytes());
    event[16..20].copy_from_slice(&1_u32.to_ne_bytes());
    assert_eq!(stamp_of(&event, 1), Some(Stamp::new(1_811_808_037, 250)));
    assert_eq!(stamp_of(&event, 0), None);
}
