use super::leap_table::Flaw;
use super::*;
use crate::esip::tests::seeded;
use proptest::prelude::*;

/// 2017-01-01, after the leap that made GPS less UTC 18.
const MIDNIGHT: i64 = 1_483_228_800;
const ERA: i64 = 619_315_200;
const TABLE: &str = "# comment\r\n#@\t3991593600\r\n3550089600 35 # 1 Jul 2012\r\n\r\n3644697600\t36\r\n3692217600 37\r\n#here it ends\r\n";

fn date(year: u16, month: u8, day: u8) -> i64 {
    Label::new(year, month, day, 0, 0, 0).unwrap().unix()
}

#[test]
fn a_label_holds_second_60_and_nothing_impossible() {
    let leap = Label::new(2016, 12, 31, 23, 59, 60).unwrap();
    assert_eq!((leap.unix(), leap.is_second_60()), (MIDNIGHT, true));
    assert!(leap != Label::from_unix(MIDNIGHT) && !Label::from_unix(MIDNIGHT).is_second_60());
    assert_eq!(leap.plus_minutes(-210).to_string(), "2016-12-31T20:29:60");
    assert_eq!(
        serde_json::to_string(&leap).unwrap(),
        "\"2016-12-31T23:59:60\""
    );
    assert_eq!(
        [
            Label::new(2027, 2, 29, 0, 0, 0),
            Label::new(2027, 1, 1, 24, 0, 0),
            Label::new(2027, 1, 1, 0, 0, 61)
        ],
        [None; 3]
    );
}

#[test]
fn spans_are_shown_with_their_sign() {
    assert_eq!(
        [-250_000, 0, 3_000_000_001].map(|nanos| Span::from_nanos(nanos).to_string()),
        ["-0.000250000", "+0.000000000", "+3.000000001"]
    );
    assert_eq!(
        [-1, 5].map(|nanos| Span::from_nanos(nanos).as_wait().as_nanos()),
        [0, 5]
    );
}

#[test]
fn only_a_step_shows_as_one() {
    let reading = |system, steps| HostTime {
        elapsed: Elapsed(Span::SECOND),
        system: Stamp::new(system, 0),
        steps: Span::from_micros(steps),
    };
    assert!(!reading(9, 100).stepped_since(reading(0, 0)));
    assert!(reading(0, 0).stepped_since(reading(0, 101)));
    assert_eq!(
        reading(9, 7).back(Span::SECOND),
        HostTime {
            elapsed: Elapsed::default(),
            ..reading(8, 7)
        }
    );
    assert!(
        ["1.5", "1", "1.-00000001", "x.000000000"]
            .iter()
            .all(|text| text.parse::<Stamp>().is_err())
    );
}

#[test]
fn a_leap_is_flagged_on_its_last_day_only() {
    for (after, flag, due, first_gps) in [
        (18, LeapFlag::Insert, MIDNIGHT, MIDNIGHT + 18),
        (16, LeapFlag::Delete, MIDNIGHT - 1, MIDNIGHT + 16),
    ] {
        let leap = Leap::new(MIDNIGHT, 17, after).unwrap();
        let flags = [-86_401, -86_400, -2, 0].map(|second| {
            UtcSecond {
                unix: MIDNIGHT + second,
                leap_count: 17,
                leap: Some(leap),
            }
            .flag()
        });
        assert_eq!(flags, [LeapFlag::None, flag, flag, LeapFlag::None]);
        assert_eq!((leap.due(), leap.first_gps_after()), (due, first_gps));
    }
    assert_eq!(
        UtcSecond {
            unix: MIDNIGHT,
            leap_count: 18,
            leap: None
        }
        .gps(),
        MIDNIGHT + 18
    );
}

#[test]
fn a_leap_needs_a_difference_of_one_at_the_turn_of_a_month() {
    for shift in [-43_200, -1, 18, 3 * 3600, 43_199] {
        assert_eq!(
            Leap::new(MIDNIGHT + shift, 17, 18).unwrap().midnight,
            MIDNIGHT
        );
    }
    assert_eq!(
        [
            Leap::new(MIDNIGHT, 18, 18),
            Leap::new(MIDNIGHT, 18, 0),
            Leap::new(MIDNIGHT + 86_400, 17, 18),
            Leap::new(i64::MAX, 17, 18)
        ],
        [None; 4]
    );
}

#[test]
fn the_leap_table_gives_the_count_until_it_expires() {
    let table = LeapTable::parse(TABLE).unwrap();
    assert_eq!(
        Label::from_unix(table.expires).to_string(),
        "2026-06-28T00:00:00"
    );
    assert_eq!(
        table.lookup(date(2013, 1, 1)),
        Some((16, Leap::new(date(2015, 7, 1), 16, 17)))
    );
    assert_eq!(
        table.lookup(MIDNIGHT + 17),
        Some((17, Leap::new(MIDNIGHT, 17, 18))),
        "the inserted second"
    );
    assert_eq!(table.lookup(MIDNIGHT + 18), Some((18, None)));
    assert_eq!(
        [17, 18].map(|gps| table.lookup(table.expires + gps)),
        [Some((18, None)), None]
    );
    assert_eq!(LeapTable::parse(&table.to_string()), Ok(table));
}

/// The dates and the hash that the IERS published in July 2025, and this host's own file.
fn published_tables() -> impl Iterator<Item = String> {
    let installed = std::fs::read_to_string("/usr/share/zoneinfo/leap-seconds.list");
    let kept = include_str!("../../tests/data/leap-seconds.list");
    std::iter::once(kept.to_owned()).chain(installed)
}

#[test]
fn a_published_leap_table_is_whole_however_it_was_saved() {
    for text in published_tables() {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for text in [&text, &windows, &text.replace('\t', " ")] {
            let table = LeapTable::parse(text)
                .and_then(LeapTable::if_whole)
                .unwrap();
            assert_eq!(table.lookup(date(2020, 1, 1)).unwrap().0, 18);
        }
    }
}

#[test]
fn a_leap_table_cut_anywhere_gives_the_right_count_or_none() {
    for text in published_tables() {
        let last_known = "3692217600      37";
        let complete_from = text.find(last_known).unwrap() + last_known.len();
        let hash = text.rfind("#h").unwrap() + 2..text.trim_end().len();
        let mut flawed = 0;
        for (end, _) in text.char_indices() {
            let Ok(table) = LeapTable::parse(&text[..end]) else {
                continue;
            };
            let flaw = match end {
                _ if end < complete_from => Some(Flaw::Incomplete),
                _ if hash.contains(&end) => Some(Flaw::WrongHash),
                _ => None,
            };
            assert_eq!(table.flaw(), flaw, "cut at byte {end}");
            let count = table.lookup(date(2020, 1, 1)).map(|(count, _)| count);
            assert_eq!(count, flaw.is_none().then_some(18), "cut at byte {end}");
            assert_eq!(LeapTable::parse(&table.to_string()), Ok(table));
            flawed += usize::from(flaw.is_some() && text[..end].ends_with('\n'));
        }
        // One for each entry before that of 2017.
        assert_eq!(flawed, 27);
    }
}

#[test]
fn a_changed_digit_makes_a_leap_table_unusable() {
    let text = published_tables().next().unwrap();
    for (good, bad) in [
        ("3991593600", "4991593600"),
        ("3960835200", "3960835201"),
        ("3644697600", "3644697601"),
        ("49db2447", "49db2448"),
        ("\n#h", "\n4023388800 38\n#h"),
    ] {
        let changed = text.replace(good, bad);
        let table = LeapTable::parse(&changed).unwrap();
        assert_eq!(table.flaw(), Some(Flaw::WrongHash), "{bad}");
        assert_eq!(table.lookup(date(2020, 1, 1)), None);
        assert_eq!(LeapTable::parse(&table.to_string()), Ok(table));
        let error = LeapTable::parse(&changed)
            .and_then(LeapTable::if_whole)
            .unwrap_err();
        assert!(error.contains("do not match the hash"), "{error}");
    }
}

#[test]
fn the_words_of_a_hash_may_lack_leading_zeros() {
    // `sha1sum` gives 8655642dfd06b7290e162c1600c579cfd52186f0.
    let text = "#@ 4001788800\n3644697600 36\n3692217600 37\n\
                #h 8655642d fd06b729 e162c16 c579cf d52186f0\n";
    assert_eq!(LeapTable::parse(text).unwrap().flaw(), None);
}

#[test]
fn a_wrong_leap_table_names_its_line() {
    for (good, bad, message) in [
        (
            "3692217600 37",
            "3692217600 38",
            "line 6 is not the next leap second",
        ),
        (
            "3692217600 37",
            "3644697600 37",
            "line 6 is not the next leap second",
        ),
        (
            "3692217600 37",
            "3692217600",
            "line 6 is not a date and an offset",
        ),
        (
            "3991593600",
            "99999999999999999",
            "line 2 is not an expiry date",
        ),
        ("#@", "#", "no expiry date"),
    ] {
        assert!(
            LeapTable::parse(&TABLE.replace(good, bad))
                .unwrap_err()
                .contains(message),
            "{bad}"
        );
    }
    assert!(
        LeapTable::parse("#@ 3991593600")
            .unwrap_err()
            .contains("no leap seconds")
    );
}

#[test]
fn only_the_receivers_own_rollover_is_corrected() {
    let window = |not_before, last_served| DateWindow {
        not_before,
        last_served,
    };
    let release = date(2026, 12, 21);
    assert_eq!(
        [release, release - 1].map(|reported| window(release, None).correction(reported)),
        [Some(0), None]
    );
    assert_eq!(
        window(release, None).correction(date(2007, 10, 16)),
        None,
        "before the receiver's epoch"
    );
    assert_eq!(
        window(release, Some(release)).correction(date(2022, 7, 31)),
        None,
        "a replayed signal"
    );

    let rolled = date(2012, 12, 30);
    assert_eq!(rolled + ERA, date(2032, 8, 15));
    for (not_before, last_served, correction) in [
        (release, None, None),
        (date(2030, 8, 15), None, Some(ERA)),
        (date(2030, 8, 14), None, None),
        (date(2032, 8, 15), None, Some(ERA)),
        (date(2032, 8, 16), Some(date(2032, 8, 15)), None),
        (release, Some(date(2030, 8, 15)), Some(ERA)),
        (release, Some(date(2030, 8, 14)), None),
        (release, Some(date(2032, 8, 16)), Some(ERA)),
        (release, Some(date(2032, 8, 17)), None),
    ] {
        assert_eq!(
            window(not_before, last_served).correction(rolled),
            correction,
            "{not_before} {last_served:?}"
        );
    }
    let soon = window(date(2032, 1, 1), None);
    assert_eq!(
        [18, 86_401].map(|early| soon.correction(rolled - early)),
        [Some(ERA), None]
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn labels_agree_with_the_calendar(unix in 0..4_102_444_800i64) {
        let expected = chrono::DateTime::from_timestamp(unix, 0).unwrap().format("%Y-%m-%dT%H:%M:%S").to_string();
        prop_assert_eq!((Label::from_unix(unix).to_string(), Label::from_unix(unix).unix()), (expected, unix));
    }

    #[test]
    fn rounding_loses_nothing(nanos in -(1i64 << 62)..1 << 62) {
        let (seconds, rest) = Span::from_nanos(nanos).round_seconds();
        prop_assert!((-500_000_000..500_000_000).contains(&rest.nanos()));
        prop_assert_eq!(seconds * 1_000_000_000 + rest.nanos(), nanos);
    }

    #[test]
    fn offsets_survive_the_float_for_97_days(nanos in -8_388_607_999_999_999i64..8_388_607_999_999_999) {
        let span = Span::from_nanos(nanos);
        prop_assert_eq!(format!("{:+.9}", span.as_secs_f64()), span.to_string());
    }

    #[test]
    fn stamps_read_back_and_subtract_exactly(a in -(1i64 << 61)..1 << 61, b in -(1i64 << 61)..1 << 61) {
        let (first, second) = (Stamp(Span::from_nanos(a)), Stamp(Span::from_nanos(b)));
        prop_assert_eq!(first.to_string().parse(), Ok(first));
        prop_assert_eq!(((first - second).nanos(), second + (first - second), first - (first - second)), (a - b, first, second));
    }

    #[test]
    fn arithmetic_saturates(a: i64, b: i64) {
        let clamped = |exact: i128| Span::from_nanos(exact.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        let (x, y, a, b) = (Span::from_nanos(a), Span::from_nanos(b), i128::from(a), i128::from(b));
        prop_assert_eq!([x + y, x - y, x * y.nanos(), -x, x.abs()], [a + b, a - b, a * b, -a, a.abs()].map(clamped));
    }
}
