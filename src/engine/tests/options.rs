//! Behaviour that is off unless asked for.

use super::script::{START, Script, burst, ms, without};
use crate::engine::{Edge, Event, Rules, Warning};
use crate::time::Span;

#[test]
fn a_steady_jump_is_accepted_after_the_wait_and_a_wandering_one_never() {
    let patient = || {
        Script::serving(Rules {
            accept_jump_after: Some(Span::from_secs(5)),
            ..Rules::default()
        })
    };
    let mut script = patient();
    assert_eq!(script.run(8, |unix| burst(unix + 7)), "#.....!!");
    assert_eq!(script.warnings(), [Warning::JumpAccepted]);

    let mut script = patient();
    assert_eq!(
        script.run(40, |unix| burst(unix + 7 + unix / 4 % 2))[1..],
        ".".repeat(39)
    );
    assert_eq!(script.warnings(), []);

    let mut script = patient();
    assert!(
        !script
            .run(40, |unix| burst(unix + 7 * (unix / 4 % 2)))
            .contains('!'),
        "agreement starts the wait again"
    );
}

#[test]
fn the_calibration_offset_cancels_a_late_stamp() {
    let mut script = Script::new(Rules {
        pulse_offset: Span::from_micros(117),
        ..Rules::default()
    });
    script.run_with(5, |script| {
        // The host's clock is right, and the edge takes 117 us to be stamped.
        script.edge(Edge::Assert, Span::from_micros(117));
        script.sentences(ms(54), &burst(START + script.second + 1));
        script.next()
    });
    assert_eq!(script.samples.last().unwrap().offset(), Span::ZERO);
}

#[test]
fn the_sawtooth_of_the_next_burst_corrects_a_pulse() {
    let mut script = Script::serving(Rules {
        sawtooth: true,
        ..Rules::default()
    });
    script.samples.clear();
    for value in ["+1.760", "-0.600", "+0.400", "+9.000"] {
        script.run(1, |unix| burst(unix).replace("+0.000", value));
    }
    // A pulse that came early was stamped, by a right clock, before the second.
    assert_eq!(
        Vec::from_iter(script.samples.iter().map(|sample| sample.offset().nanos())),
        [-2, 1, 0, 0]
    );

    script.edge(Edge::Assert, Span::ZERO);
    let due = script.clocks(ms(450)).elapsed;
    assert_eq!(script.engine.deadline(), due);
    script.sentences(ms(54), &without(&burst(START + script.second + 1), "TPS2"));
    assert_eq!(script.engine.rest_until(script.clocks(ms(54)).elapsed), due);
    assert_eq!(script.samples.len(), 4);
    script.tell(ms(450), Event::Tick);
    assert_eq!(
        script.samples[4].offset(),
        Span::ZERO,
        "without a value it leaves as it is"
    );
    let _ = script.next();

    script.run(1, burst);
    script.edge(Edge::Assert, Span::ZERO);
    script.steps = Span::SECOND;
    script.sentences(ms(54), &burst(START + script.second + 1));
    assert_eq!(
        script.samples.len(),
        5,
        "a sample is not kept across a step"
    );
}
