use super::*;
use crate::esip::tests::seeded;
use proptest::prelude::*;

#[test]
fn a_time_reads_the_same_however_it_is_typed() {
    let second = 1_000_000_000;
    for (nanos, spellings) in [
        (
            150,
            "150ns|150NS|150 Ns| 150\u{a0}ns |+150 nanoseconds|150.0ns|.15us|0,15 µs|0.15μs|1.5e-7s|0,150us",
        ),
        (-2500, "-2.5us|−2.5 US|- 2500ns|-2 500 ns|-2_500ns"),
        (300_000_000, "300MS|300 msec|0.3S|300,000,000ns|300,000.0us"),
        (
            5400 * second,
            "1.5H|1h 30m|1H30M|90 Min|1 hour and 30 minutes|1h, 30min|01:30:00|PT1H30M",
        ),
        (14 * 86_400 * second, "14D|2 Weeks|2wk"),
        (0, "0|0.0|0s"),
        (1_767_225_600_000_000_001, "1767225600.000000001s"),
    ] {
        for text in spellings.split('|') {
            assert_eq!(span(text).map(|span| span.nanos()), Ok(nanos), "{text}");
        }
    }
}

#[test]
fn a_time_that_is_unclear_is_refused_with_the_cause() {
    for (texts, cause) in [
        (
            "|150|s|-s|--1s|.-5s|1h-5m|1h30|1.2.3s|1,2,3s|5.",
            "a number and its unit",
        ),
        ("1,500us", "Write 1500 or 1.500"),
        ("1:30", "Write 1h30m or 1m30s"),
        ("2 huors", "Did you mean `hours`?"),
        ("0.5ns|1e-99s", "finer than a nanosecond"),
        ("300years|200000d|1e99s", "292 years"),
    ] {
        for text in texts.split('|') {
            let error = span(text).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}

#[test]
fn a_whole_number_may_have_a_point_or_its_unit() {
    let read = |text| whole::<u8>(text, "° deg", "no");
    for text in [
        "10", "10.0", "+10", " 010 ", "1e1", "0x0A", "10°", "10 DEG", "10,0",
    ] {
        assert_eq!(read(text), Ok(10), "{text}");
    }
    for text in ["", "10.5", "-1", "256", "10m", "ten", "1 0", "10-"] {
        assert_eq!(read(text), Err("no".into()), "{text}");
    }
    assert_eq!(whole("18446744073709551615", "", "no"), Ok(u64::MAX));
}

#[test]
fn a_date_reads_the_same_however_it_is_typed() {
    // date -ud 2027-06-25 +%s
    let midnight = 1_813_881_600;
    for (unix, spellings) in [
        (
            midnight,
            "2027-06-25|2027/6/25|2027.06.25|20270625|25.06.2027|6/25/2027|25 June 2027|Jun 25th, 2027|25-JUN-2027",
        ),
        (
            midnight + 45_000,
            "2027-06-25T12:30:00Z|2027-06-25 12:30|2027-06-25 12:30:00.5 UTC|2027-06-25t14:30:00+02:00",
        ),
    ] {
        for text in spellings.split('|') {
            assert_eq!(moment(text), Ok(unix), "{text}");
        }
    }
    for (text, cause) in [
        ("01/06/2027", "2027-06-01 or 2027-01-06"),
        ("27-06-01", "year-month-day"),
        ("2027-02-30", "no such day"),
        ("2027-06-01 25:00", "year-month-day"),
    ] {
        assert!(moment(text).unwrap_err().contains(cause), "{text}");
    }
}

#[test]
fn only_a_close_word_is_offered() {
    let known = ["device", "pps", "shm", "cable-delay", "nmea-delay", "sock"];
    for (typed, offer) in [
        ("devcie", " Did you mean `device`?"),
        ("DEVICE", " Did you mean `device`?"),
        ("cabledely", " Did you mean `cable-delay`?"),
        ("socket", " Did you mean `sock`?"),
        ("delay", " Did you mean `cable-delay` or `nmea-delay`?"),
        ("colour", ""),
        ("x", ""),
    ] {
        assert_eq!(did_you_mean(typed, known), offer);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_text_makes_a_parser_panic(text in "[-+0-9.,:_ 'eEtTsmhzµİé°/]{0,50}") {
        let _ = (span(&text), moment(&text), metres(&text, ""), switch(&text));
    }
}
