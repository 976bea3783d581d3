use super::file::{self, Choices};
use super::{Analysis, Kind, Point, Series};
use proptest::prelude::*;

/// The 1000 frequency values of NIST SP 1065, section 12.4.
fn nist_frequencies() -> Vec<f64> {
    const MODULUS: u64 = 2_147_483_647;
    let numbers = std::iter::successors(Some(1_234_567_890), |n| Some(n * 16807 % MODULUS));
    numbers
        .take(1000)
        .map(|n| n as f64 / MODULUS as f64)
        .collect()
}

fn sums(values: &[f64]) -> Vec<f64> {
    let sums = values.iter().scan(0.0, |sum, value| {
        *sum += value;
        Some(*sum)
    });
    std::iter::once(0.0).chain(sums).collect()
}

/// Even from -1 to 1 µs, so its variance is a third of a µs².
pub fn white_noise(count: usize) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(1065);
    (0..count)
        .map(|_| (random.f64() * 2.0 - 1.0) * 1e-6)
        .collect()
}

fn points(series: Series, taus: &[f64]) -> Vec<Point> {
    let analysis = Analysis::of(&series.without_steps(), String::new(), taus, Vec::new());
    analysis.unwrap().points
}

fn phase(values: Vec<f64>) -> Series {
    Series::of(Kind::Phase, vec![values], 1.0)
}

/// For white phase noise of variance v, the Allan variance is 3v/τ², and the modified one 3v/τ³.
#[track_caller]
pub fn assert_is_white_noise(series: Series) {
    for point in points(series, &[1.0, 10.0, 100.0]) {
        let allan = 1e-6 / point.tau_s;
        let ratios = [
            point.adev.unwrap() / allan,
            point.oadev.unwrap() / allan,
            point.mdev.unwrap() / (allan / point.tau_s.sqrt()),
        ];
        assert!(ratios.iter().all(|it| (it - 1.0).abs() < 0.15), "{point:?}");
    }
}

#[test]
fn nists_series_gives_the_published_values_as_frequency_and_as_phase() {
    let published = [
        "2.922319e-1 2.922319e-1 2.922319e-1 1.687202e-1",
        "9.965736e-2 9.159953e-2 6.172376e-2 3.563623e-1",
        "3.897804e-2 3.241343e-2 2.170921e-2 1.253382e0",
    ];
    let frequency = Series::of(Kind::Frequency, vec![nist_frequencies()], 1.0);
    for series in [frequency, phase(sums(&nist_frequencies()))] {
        let found = points(series, &[1.0, 10.0, 100.0]).into_iter().map(|it| {
            let deviations = [it.adev, it.oadev, it.mdev, it.tdev];
            deviations
                .map(|it| format!("{:.6e}", it.unwrap()))
                .join(" ")
        });
        assert_eq!(Vec::from_iter(found), published);
    }
}

#[test]
fn gaps_and_steps_of_any_size_add_no_noise() {
    for (step, gap) in [(1e-3, 0), (-1.0, 0), (7200.0, 1), (0.5, 300), (0.0, 3000)] {
        let mut values = white_noise(60_000);
        for (place, value) in values.iter_mut().enumerate() {
            // A crystal that is 30 ppm off.
            *value += place as f64 * 30e-6 + step * (place / 17_000) as f64;
            if place % 17_000 < gap || place % 997 == 500 {
                *value = f64::NAN;
            }
        }
        assert_is_white_noise(phase(values));
    }
}

#[test]
fn a_gap_in_frequency_values_adds_no_noise() {
    let mut values: Vec<_> = white_noise(60_000)
        .windows(2)
        .map(|it| it[1] - it[0] + 1e-4)
        .collect();
    values[20_000..20_050].fill(f64::NAN);
    assert_is_white_noise(Series::of(Kind::Frequency, vec![values], 1.0));
}

#[test]
fn only_a_step_is_taken_for_one() {
    let steps = |values: Vec<f64>| phase(values).without_steps().steps;
    let changed = |change: fn(usize) -> f64| {
        let noise = white_noise(2000).into_iter().enumerate();
        steps(noise.map(|(place, it)| it + change(place)).collect())
    };
    assert_eq!(changed(|place| f64::from(place > 700)), 1);
    assert_eq!(
        changed(|place| f64::from(place > 0) + f64::from(place > 1998)),
        2
    );
    assert_eq!(changed(|place| f64::from(place == 700)), 0, "an outlier");
    assert_eq!(
        changed(|place| place.saturating_sub(700) as f64 * 0.05),
        0,
        "a slew"
    );
    assert_eq!(
        steps(sums(&sums(&sums(&white_noise(50_000))))),
        0,
        "a random run"
    );
    let coarse = sums(&white_noise(50_000))
        .into_iter()
        .map(|it| (it * 1e5).round());
    assert_eq!(steps(coarse.collect()), 0, "a coarse counter");
    let coarse = white_noise(5000).into_iter();
    let coarse = coarse.map(|it| (it * 0.53e6).round() * 1e-9).collect();
    let of_frequency = Series::of(Kind::Frequency, vec![coarse], 1.0);
    assert_eq!(of_frequency.without_steps().steps, 0, "a coarse frequency");
    assert_eq!(steps([[0.25; 50], [1.25; 50]].concat()), 1, "with no noise");
}

#[test]
fn times_that_the_series_cannot_give_are_named() {
    let of = |count, taus: &[f64]| {
        Analysis::of(&phase(white_noise(count)), "it".into(), taus, Vec::new())
    };
    let taus = |analysis: Analysis| Vec::from_iter(analysis.points.iter().map(|it| it.tau_s));
    assert_eq!(taus(of(100, &[]).unwrap()), [1.0, 2.0, 5.0, 10.0, 20.0]);
    let partly = of(100, &[40.0, 50.0, 1e12]).unwrap();
    assert!(partly.warnings[0].starts_with("50 s, 1000000000000 s is left out"));
    assert!(matches!(
        partly.points[..],
        [Point {
            oadev: Some(_),
            mdev: None,
            terms: 20,
            ..
        }]
    ));
    assert!(
        of(100, &[1.5])
            .unwrap_err()
            .message
            .contains("no whole multiple")
    );
    assert!(
        of(2, &[])
            .unwrap_err()
            .message
            .contains("too few values, 2")
    );
}

fn read(text: &str, column: Option<&str>) -> Result<Series, String> {
    let choices = Choices {
        column,
        ..Choices::default()
    };
    file::read(text.as_bytes(), &choices).map(|values| values.series)
}

#[test]
fn files_are_read_as_people_save_them() {
    let whole = [
        "0.5\n-1.25\n2\n4.5",
        "\u{feff}phase\r\n0.5\r\n-1.25\r\n\r\n+2\r\n4.5E0\r\n",
        "0.5\r\u{2212}1.25\r2\r0.45D1\r",
        "# made by a counter\nTau0 = 1\n% more\n  0.5  # first\n// x\n -1.25\n2\n4.5\n",
        "0,5\n-1,25\n2\n4,5\n",
        "\"0,5\"\n\"-1,25\"\n\"2\"\n\"4,5\"\n",
        "t,x\n0,0.5\n1,-1.25\nt,x\n2,2\n3,4.5\n",
        ",value\n0,0.5\n1,-1.25\n2,2\n3,4.5\n",
        "sep=;\nt;x\n1;0,5\n2;-1,25\n3;2\n4;4,5\n",
        "1 0,5\n2 -1,25\n3 2\n4 4,5\n",
        "1, 0.5,\n2, -1.25,\n3, 2,\n4, 4.5,\n",
        "temperature\tPhase\n20.5\t0.5\n20.1\t-1.25\n23\t2\n20\t4.5\n",
        "60000.00000000 0.5\n60000.00001157 -1.25\n60000.00002315 2\n60000.00003472 4.5\n",
        "2027-01-31 23:59:58 A 0.5\n2027-01-31 23:59:59 A -1.25\n2027-02-01 00:00:00 A 2\n2027-02-01 00:00:01 A 4.5\n",
        "offset (ms)\n500\n-1250\n2000\n4500\n",
        "Time (s)  Phase [msec]\n0 500\n1 -1250\n2 2000\n3 4500\n",
        "t;Offset [\u{fffd}s]\n0;5e5\n1;-125e4\n2;2e6\n3;45e5\n",
        "Phase of 10 MHz\n0.5\n-1.25\n2\n4.5\n",
        "500 ms\n-1.25 s\n2000 ms\n4.5 s\n",
        "time_ms,x\n0,0.5\n1000,-1.25\n2000,2\n3000,4.5\n",
        "second_of_day,x\n0,0.5\n1,-1.25\n2,2\n3,4.5\n",
        "1798000000000,0.5\n1798000001000,-1.25\n1798000002000,2\n1798000003000,4.5\n",
        "01.03.2027 23:59:58;0,5\n01.03.2027 23:59:59;-1,25\n02.03.2027 00:00:00;2\n02.03.2027 00:00:01;4,5\n",
        "03/01/2027 11:59:58 AM,0.5\n03/01/2027 11:59:59 AM,-1.25\n03/01/2027 12:00:00 PM,2\n03/01/2027 12:00:01 PM,4.5\n",
        "01.03.2027 10:00:00 0.5\n01.03.2027 10:00:01 -1.25\n01.03.2027 10:00:02 2\n01.03.2027 10:00:03 4.5\n",
        "10:00:00 2 0.5\n10:00:01 3 -1.25\n10:00:02 4 2\n10:00:03 0 4.5\n",
        "===\nt x\n===\n0 0.5\n1 -1.25\n===\nt x\n===\n2 2\n3 4.5\n",
    ];
    for text in whole {
        let series = read(text, None).unwrap_or_else(|why| panic!("{text:?}: {why}"));
        assert_eq!(
            (series.segments, series.interval_s),
            (vec![vec![0.5, -1.25, 2.0, 4.5]], 1.0),
            "{text:?}"
        );
    }
    let with_gap = [
        "1\n2\n3\nNaN\n5\n",
        "x\n1\n2\n3\n\"\"\n5\n",
        "0,1\n1,2\n2,3\n3,\n4,5\n",
        "0 1\n10 2\n20 3\n40 5\n",
        "2027-01-31T12:00:00Z,1\n2027-01-31T12:00:01Z,2\n2027-01-31T12:00:02Z,3\n2027-01-31T12:00:04Z,5\n",
    ];
    for text in with_gap {
        let series = read(text, None).unwrap_or_else(|why| panic!("{text:?}: {why}"));
        assert_eq!(
            format!("{:?}", series.segments),
            "[[1.0, 2.0, 3.0, NaN, 5.0]]",
            "{text:?}"
        );
    }
    assert_eq!(read(with_gap[3], None).unwrap().interval_s, 10.0);
}

#[test]
fn what_could_be_misread_is_refused_with_the_cause() {
    let two = "n,a,b\n1,0.5,7\n2,0.1,9\n3,0.7,3\n";
    assert_eq!(read(two, Some("B")).unwrap().segments, [[7.0, 9.0, 3.0]]);
    assert_eq!(read(two, Some("2")).unwrap().segments, [[0.5, 0.1, 0.7]]);
    for (text, column, cause) in [
        (two, None, "--column among 2 (a), 3 (b)"),
        (two, Some("4"), "no column 4"),
        ("", None, "no line of numbers"),
        ("offset 1\noffset 2\n", None, "give --column"),
        ("offset_hz\n0.1\n-0.3\n", None, "1e-7 for 10 MHz"),
        ("1\n2\nthree\n", None, "line 3: \"three\" is not a number"),
        ("1\n2\ninf\n", None, "line 3: its value is too large"),
        (
            "1 2\n2 3\n3\n",
            Some("2"),
            "line 3: the first row has 2 columns, but it has 1",
        ),
    ] {
        let error = read(text, column).unwrap_err();
        assert!(error.contains(cause), "{text:?}: {error}");
    }
}

proptest! {
    #![proptest_config(crate::esip::tests::seeded())]

    #[test]
    fn no_text_panics_or_gives_a_deviation_that_is_no_number(text in "([0-9]{1,3}|[-,;.e#\"\t :T]|NaN|1e99|\n[0-9]|\n){0,80}") {
        let analysis = read(&text, None).ok().and_then(|series| {
            Analysis::of(&series.without_steps(), String::new(), &[], Vec::new()).ok()
        });
        for point in analysis.iter().flat_map(|it| &it.points) {
            prop_assert!(point.oadev.is_some_and(f64::is_finite), "{point:?}");
        }
    }
}

#[test]
fn a_spreadsheets_empty_row_is_no_gap_where_the_times_show_none() {
    let rows = |between: &str| {
        format!("time,phase\n0,0.1\n1,0.4\n2,0.2\n{between}3,0.7\n4,0.3\n{between}")
    };
    assert_eq!(
        format!("{:?}", read(&rows(",\n"), None).unwrap()),
        format!("{:?}", read(&rows(""), None).unwrap())
    );
}

#[test]
fn a_column_of_a_log_and_whole_frequencies_are_read() {
    let log = "ptp4l[1.0]: master offset 12 s2\nptp4l[2.0]: master offset -7 s2\n";
    assert_eq!(read(log, Some("4")).unwrap().segments, [[12.0, -7.0]]);
    // 1 Hz in 10 MHz for one second is 100 ns.
    for text in [
        "Frequency (Hz)\n10000001\n9999999\n",
        "10.000001 MHz\n9.999999 MHz\n",
    ] {
        let phase = &read(text, None).unwrap().segments[0];
        assert!((phase[1] - 1e-7).abs() < 1e-15, "{text:?}: {phase:?}");
    }
}

#[test]
fn julian_dates_with_few_decimals_show_no_gaps_that_are_not_there() {
    for (interval, decimals) in [(1, 5), (1, 6), (10, 4), (60, 5)] {
        let row = |row: i32| {
            let date = 61_000.0 + f64::from(row * interval) / 86_400.0;
            format!("{date:.decimals$} 0.5\n")
        };
        let series = read(&String::from_iter((0..200).map(row)), None).unwrap();
        assert_eq!((series.missing, series.interval_s), (0, interval.into()));
        let holed = String::from_iter((0..200).chain(250..300).map(row));
        assert!(read(&holed, None).unwrap().missing.abs_diff(50) <= 1);
    }
}
