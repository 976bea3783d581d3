use super::*;
use crate::config::Settings;

fn nanos(text: &str) -> i64 {
    cable::delay(text).unwrap().nanos()
}

#[test]
fn a_cable_delay_is_a_time_or_a_length() {
    assert_eq!(
        ["150ns", "150 ns", "0.15us", "-20ns", "0ns", "100us"].map(nanos),
        [150, 150, 150, -20, 0, 100_000]
    );
    // 30 m / (0.66 c) = 151.6 ns, and 30.48 m / (0.85 c) = 119.6 ns.
    for text in ["30m@RG-58", "30 m rg58", "30m,0.66", "30m @ 66%"] {
        assert_eq!(nanos(text), 152, "{text}");
    }
    assert_eq!(nanos("100ft@LMR-400"), 120);
}

#[test]
fn a_cable_delay_without_unit_or_cable_shows_both_forms() {
    for text in ["150", "30m", "", "ns", "150ns@RG-58", "-3m@0.66"] {
        let error = cable::delay(text).unwrap_err();
        assert!(
            error.contains("150ns") && error.contains("30m@RG-58"),
            "{text}"
        );
    }
    for text in ["30m@wet string", "30m@66", "30m@0"] {
        assert!(
            cable::delay(text).unwrap_err().contains("LMR-400"),
            "{text}"
        );
    }
    assert!(cable::delay("100001ns").unwrap_err().contains("100us"));
}

#[test]
fn satellites_become_the_masks_of_the_manuals_example() {
    let masks = units::satellites("2,5, 8,65,50").unwrap();
    assert_eq!(
        (masks.gps, masks.glonass, masks.sbas),
        (0x92, 0x01, 0x20000)
    );
    assert_eq!(units::satellites("99").unwrap().qzss, 0x40);
    for text in ["0", "52", "100", "", "2,,5", "G02"] {
        assert!(units::satellites(text).is_err(), "{text}");
    }
}

#[test]
fn frequencies_and_widths_need_a_unit_and_a_whole_value() {
    assert_eq!(
        units::frequency("30.72MHz"),
        Ok(Frequency::Hertz(30_720_000))
    );
    assert_eq!(units::frequency("4 kHz"), Ok(Frequency::Hertz(4000)));
    for text in ["10000000", "9Hz", "41MHz", "4000.5Hz"] {
        assert!(units::frequency(text).is_err(), "{text}");
    }
    assert_eq!(units::pulse_width("0.1s"), Ok(100));
    for text in ["100", "1.5ms", "501ms", "0ms"] {
        assert!(units::pulse_width(text).is_err(), "{text}");
    }
}

#[test]
fn only_a_gclk_pulse_may_fall() {
    let check = |flags: &[&str]| Settings::from_flags(flags).unwrap().receiver.check();
    assert!(check(&["--pulse-polarity=falling"]).is_err());
    assert!(check(&["--pulse-polarity=falling", "--pulse-type=gclk"]).is_ok());
}
