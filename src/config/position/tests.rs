use super::*;
use crate::esip::tests::seeded;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

fn parse(text: &str) -> Result<Position, String> {
    super::parse(text).map(|given| given.position)
}

#[track_caller]
fn assert_reads(text: &str, expected: [f64; 3]) {
    let at = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
    let found = [at.latitude, at.longitude, at.altitude_m];
    let is_close = |(found, expected): (&f64, f64)| (found - expected).abs() < 1e-9;
    assert!(found.iter().zip(expected).all(is_close), "{text}: {at}");
}

/// 37.787 degrees are 37° 47.22' or 37° 47' 13.2", 122.451 are 122° 27.06' or 122° 27' 3.6",
/// and 100 ft are 30.48 m.
#[test]
fn one_place_reads_the_same_in_every_common_spelling() {
    let spellings = r#"37.787,-122.451,30.48
        37.787, -122.451, 30.48m
        37.787 -122.451 30.48
        +37.787	−122.451	30.48 M
        37.787; -122.451; 100ft
        37,787; -122,451; 30,48
        37,787 -122,451 30,48 m
        37,787, -122,451, 30,48
        (37.787, -122.451, 100 feet)
        [37.787,-122.451,30.48]
        "37.787,-122.451,30.48"
        geo:37.787,-122.451,30.48
        +37.787-122.451+30.48/
        3.7787e1,-122.451,30.48
        37.787°, -122.451°, 30.48 metres
        37.787N,122.451W,30.48
        37.787n 122.451w 30.48m
        37.787 N, 122.451 W, 30.48 m MSL
        37.787° N, 122.451° W, 30.48 m above sea level
        37.787N122.451W30.48
        N37.787,W122.451,30.48
        N 37.787 W 122.451 30.48
        37.787 north 122.451 west 30.48
        122.451W 37.787N 30.48
        37.787, 122.451W, 30.48
        lat=37.787 lon=-122.451 alt=30.48
        Longitude: -122.451, Latitude: 37.787, Height: 30.48 m
        37°47'13.2"N 122°27'03.6"W 30.48m
        37° 47′ 13.2″ N, 122° 27′ 3.6″ W, 100 ft
        37º47’13,2”N 122º27’3,6”W 30,48
        37°47'13.2''N,122°27'3.6''W,30.48
        N37°47'13.2" W122°27'3.6" 30.48
        37°47'13.2", -122°27'3.6", 30.48
        37 deg 47' 13.20" N, 122 deg 27' 3.60" W, 30.48 m
        37d47m13.2sN 122d27m3.6sW 30.48m
        37d47m13.2s -122d27m3.6s 30.48m
        37d47'13.2"N 122d27'3.6"W 30.48
        37:47:13.2N 122:27:03.6W 30.48
        37:47:13.2,-122:27:3.6,30.48
        37-47-13.2N 122-27-03.6W 30.48
        37 47 13.2 N 122 27 3.6 W 30.48
        N 37 47 13.2 W 122 27 3.6 30.48
        37 47 13.2, -122 27 3.6, 30.48
        37 47 13.2 -122 27 3.6 30.48
        N 37° 47.22 W 122° 27.06 30.48
        37°47.22'N 122°27.06'W 30.48m
        37°47.22'N, 122.451W, 30.48m
        3747.2200,N,12227.0600,W,30.48,M"#;
    for text in spellings.lines() {
        assert_reads(text.trim(), [37.787, -122.451, 30.48]);
    }
}

#[test]
fn south_and_small_angles_keep_their_sign() {
    for text in [
        "0.5S 0.25W -3",
        "S0°30' W0°15' -3m",
        "-0°30', -0°15', -3",
        "0 30 0 s 0 15 0 w -3",
        "0d30m0sS 0d15m0sW -3",
        "0d30m0S 0d15m0W -3",
        "0030.00,S,00015.00,W,-3",
    ] {
        assert_reads(text, [-0.5, -0.25, -3.0]);
    }
    assert_reads("33.5S 151.25E 40", [-33.5, 151.25, 40.0]);
    assert_reads("33.5S151.25E40", [-33.5, 151.25, 40.0]);
}

#[test]
fn what_is_unclear_is_refused_with_the_cause() {
    for (texts, cause) in [
        (
            "37.787N -122.451W 31|-33.5N 151E 3|+33.5S 151E 3",
            "the sign or the letter",
        ),
        ("37.787 W 122.451 31", "ambiguous"),
        ("37,787,-122,451,31,5|34,7138,135,3354", "commas"),
        (
            "37.787,-122.451|37.787N 122.451W|N 37 47 W 122 27|N37°47' W122°27'|37d47m 122d27m|48,1 11,5",
            "height is missing",
        ),
        ("37N 122S 31|37E 122W 31", "one latitude"),
        ("37°61'N 122°27'W 31", "below 60, not 61"),
        ("-122.451,37.787,31", "latitude comes first"),
        ("91N 0E 0|NaN,0,0", "-90 to 90"),
        (
            "|here|37.7,122.4,31,5.5 m|37.7,122.4,31 yards|37.5°30'N 122°27'W 31",
            "such as",
        ),
        ("{\"state\":\"surveying\"}", "had not finished"),
        (
            "{\"latitude\":1,\"longitude\":2,\"altitude_m\":null}",
            "`altitude_m`",
        ),
        ("{latitude:1}", "single quotes"),
        ("no-such.json|/no/such", "No such file"),
    ] {
        for text in texts.split('|') {
            let error = parse(text).expect_err(text);
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}

#[test]
fn the_first_releases_stored_position_can_be_held() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/v1/position.json");
    let stored: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let expected =
        ["latitude", "longitude", "altitude_m"].map(|name| stored[name].as_f64().unwrap());
    for text in [
        path.into(),
        format!("@{path}"),
        format!("{{\"position\":{stored}}}"),
    ] {
        assert_reads(&text, expected);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_text_makes_it_panic(
        pieces in vec(select(vec!["37", "1234.", "12345.6", ".", "-", "+", ",", " ", ":", "°", "'", "\"", "N", "s", "W", "m", "d", "lat", "é"]), 0..14),
    ) {
        let _ = in_text(&pieces.concat());
    }
}
