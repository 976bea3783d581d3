//! New rules for a running engine.

use super::script::{START, Script, burst, ms};
use crate::engine::{Answer, Event, Reason, Reload, Rules, Warning};
use crate::time::{Span, Stamp};

fn reload(script: &mut Script, rules: Rules, earlier_places: &[Option<u8>]) {
    let reload = Reload {
        rules,
        earlier_places: earlier_places.into(),
        redeclares_alignment: false,
    };
    script.tell(Span::ZERO, Event::Reloaded(&reload));
}

fn with_witnesses(witnesses: u8) -> Rules {
    Rules {
        witnesses,
        ..Rules::default()
    }
}

fn an_hour_ahead(unix: i64) -> String {
    burst(unix + 3600)
}

#[test]
fn the_anchor_and_an_open_dispute_are_kept() {
    let mut script = Script::serving(Rules::default());
    reload(&mut script, Rules::default(), &[]);
    assert_eq!(script.run(3, burst), "###");
    reload(&mut script, Rules::default(), &[]);
    assert_eq!(script.run(6, an_hour_ahead), "#.....");
    reload(&mut script, Rules::default(), &[]);
    assert_eq!(script.run(6, an_hour_ahead), "......");
    assert_eq!(script.reason(), Some(Reason::LabelJump));
    assert_eq!(script.engine.counters().disputes, 1);

    // The dispute has lasted this long already.
    let accepting = Rules {
        accept_jump_after: Some(Span::from_secs(10)),
        ..Rules::default()
    };
    reload(&mut script, accepting, &[]);
    assert_eq!(script.run(2, an_hour_ahead), "!!");
}

#[test]
fn new_limits_apply_to_the_old_anchor() {
    let mut script = Script::serving(Rules::default());
    script.run(700, burst);
    let bound_after_1000_s = |script: &Script| {
        let then = script.clocks(Span::from_secs(999)).elapsed;
        script.engine.timeline_state(then).anchor.unwrap().bound
    };
    assert!((ms(51)..ms(52)).contains(&bound_after_1000_s(&script)));
    let wider = Rules {
        wander_ppm: 200,
        pulse_tolerance: ms(10),
        pulse_offset: Span::from_micros(5),
        ..Rules::default()
    };
    reload(&mut script, wider, &[]);
    assert!((ms(210)..ms(211)).contains(&bound_after_1000_s(&script)));
    assert_eq!(script.run(2, burst), "##");
    assert_eq!(script.samples.last().unwrap().offset().nanos(), 5000);

    let mut later = Rules::default();
    later.dates.not_before = START + 86_400;
    reload(&mut script, later, &[]);
    script.run(2, burst);
    assert_eq!(script.reason(), Some(Reason::DateTooEarly));
}

#[test]
fn a_witness_keeps_its_veto_in_a_new_place_and_takes_it_along_when_removed() {
    let mut script = Script::serving(Rules::default());
    reload(&mut script, with_witnesses(2), &[None, None]);
    assert_eq!(script.run(9, burst), "#########");
    assert!(!script.warnings().contains(&Warning::WitnessesSilent));
    let answer = Answer {
        utc: Stamp::new(START + script.second + 60, 0),
        bound: ms(10),
        leap_pending: false,
    };
    script.tell(Span::ZERO, Event::Witness { server: 1, answer });
    assert_eq!(script.run(2, burst), "..");

    reload(&mut script, with_witnesses(2), &[Some(1), Some(0)]);
    assert_eq!(script.run(2, burst), "..");
    assert_eq!(script.reason(), Some(Reason::WitnessVeto));
    reload(&mut script, with_witnesses(1), &[Some(1)]);
    assert_eq!(script.run(2, burst), "##");
}
