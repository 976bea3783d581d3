//! A receiver that holds another position than the stored one.

use super::script::{Script, burst};
use crate::engine::{Event, Reason, Rules};
use crate::esip::Position;
use crate::time::Span;

/// The position in `burst`. A minute of latitude is 1853 m, and light takes 1000 ns for 299.8 m.
const SHOWN: Position = Position {
    latitude: 34.0 + 42.8266 / 60.0,
    longitude: 135.0 + 20.1233 / 60.0,
    altitude_m: 40.0,
};

fn store(script: &mut Script, metres_north: f64) {
    let latitude = SHOWN.latitude + metres_north / 1853.0 / 60.0;
    let stored = Position { latitude, ..SHOWN };
    script.tell(Span::ZERO, Event::StoredPosition(Some(stored)));
}

fn serving(rules: Rules) -> Script {
    let mut script = Script::serving(rules);
    store(&mut script, 0.0);
    script
}

fn moved(unix: i64) -> String {
    burst(unix).replace("3442.8266", "3512.8266")
}

fn at_altitude(metres: i32) -> impl Fn(i64) -> String {
    move |unix| {
        let gns = "GNGNS,000000.000,3442.8266,N,13520.1233,E,DDN,09,0.9";
        format!("{gns},{metres}.0,36.7,,,V {}", burst(unix))
    }
}

#[test]
fn the_limit_is_the_way_that_light_goes_in_max_inaccuracy() {
    for (limit_ns, metres, is_served) in [
        (1000, 295.0, true),
        (1000, 305.0, false),
        (1000, -305.0, false),
        (1000, 55_000.0, false),
        (100, 29.0, true),
        (100, 31.0, false),
        (9000, 2600.0, true),
    ] {
        let mut script = Script::new(Rules {
            max_inaccuracy: Span::from_nanos(limit_ns),
            ..Rules::default()
        });
        store(&mut script, metres);
        let expected = if is_served { "...###" } else { "......" };
        assert_eq!(script.run(6, burst), expected, "{metres} m");
        let reason = (!is_served).then_some(Reason::WrongPosition);
        assert_eq!(script.reason(), reason);
    }
}

#[test]
fn service_stops_with_the_first_burst_that_shows_it_and_returns_with_the_first_that_agrees() {
    let mut script = serving(Rules::default());
    assert_eq!(script.run(4, moved), "#...");
    assert_eq!(script.run(3, burst), ".##");

    store(&mut script, 1000.0);
    assert_eq!(script.run(3, burst), "#..");
    script.tell(Span::ZERO, Event::StoredPosition(None));
    assert_eq!(script.run(3, burst), ".##");
}

#[test]
fn a_survey_is_served_wherever_it_is() {
    let mut script = serving(Rules::default());
    let surveying = |unix| moved(unix).replace("TPS3,3,", "TPS3,1,");
    assert_eq!(script.run(4, surveying), "####");
}

#[test]
fn a_wrong_altitude_counts_until_it_is_corrected_or_can_no_longer_be_shown() {
    let mut script = serving(Rules::default());
    assert_eq!(script.run(2, at_altitude(330)), "##");
    assert_eq!(script.run(2, at_altitude(350)), "#.");
    assert_eq!(script.run(2, at_altitude(40)), ".#");
    script.run(1, at_altitude(-300));
    assert!(!script.run(255, burst).contains('#'));
    assert!(script.run(2, burst).ends_with('#'));
}

#[test]
fn losing_the_fix_neither_excuses_a_wrong_position_nor_makes_one() {
    let lost = |unix| {
        let burst = burst(unix).replace(",A,3442.8266,N,13520.1233,", ",V,0000.0000,N,00000.0000,");
        burst.replace(",,,D,V", ",,,N,V")
    };
    let rules = Rules {
        holdover: Span::from_secs(60),
        ..Rules::default()
    };
    assert_eq!(serving(rules.clone()).run(4, lost), "####");
    let mut script = serving(rules);
    script.run(1, moved);
    assert_eq!(script.run(4, lost), "....");
}

#[test]
fn it_is_named_before_the_poor_accuracy_that_it_causes() {
    let mut script = serving(Rules::default());
    script.run(2, |unix| moved(unix).replace(",0005,", ",9999,"));
    assert_eq!(script.reason(), Some(Reason::WrongPosition));
}

#[test]
fn a_wrong_altitude_is_forgotten_with_its_hold_even_if_no_other_is_shown() {
    let mut script = serving(Rules::default());
    assert_eq!(script.run(3, at_altitude(1000)), "#..");
    script.run(1, |unix| burst(unix).replace("TPS3,3", "TPS3,1"));
    assert_eq!(script.run(3, burst), "###");
}
