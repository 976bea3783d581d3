use super::*;
use crate::base::exit::Code;
use crate::base::log::Entry;
use crate::client::read;
use crate::engine::{Reason, Sample, Served, Verdict};
use crate::esip::Sentence;
use crate::ptp::{ClockState, GrandmasterSettings};
use crate::report::OutputHealth;
use crate::report::{FeedReport, LeapFileReport, PhcReport, Ptp4lReport, PtpReport};
use crate::time::{Elapsed, Leap, LeapFlag, Span, Stamp, UtcSecond};
use crate::ui::summary;
use std::collections::BTreeSet;
use std::io;

/// 2027-07-01T00:00:00Z
const MIDNIGHT: i64 = 1_814_400_000;
pub const HOSTILE: &str = "a\"b\\c\nd\u{1b}[2J";

/// Mostly the manual's examples.
const BURST: &str = "\
GNRMC,012344.000,A,3442.8266,N,13520.1233,E,0.00,0.00,191132,,,D,V
GNGSA,A,3,09,15,26,,,,,,,,,,0.8,0.5,0.5,1
GNGSA,A,3,79,,,,,,,,,,,,0.8,0.5,0.5,2
GPGSV,2,1,06,15,67,319,52,09,63,068,53,26,45,039,50,05,44,104,49,1
GPGSV,2,2,06,42,48,171,44,93,65,191,48,,,,,,,,,1
GLGSV,1,1,02,79,66,099,50,86,02,338,,,,,,,,,,1
PERDCRW,TPS1,20120303062722,2,20120701000000,+15,+16,2
PERDCRX,TPS2,1,2,0,200,-000150,0,0,0005,+0.000,1000
PERDCRY,TPS3,2,0003,001,002205,086400,0,0,01,0x00000000";

fn at(seconds: i64) -> Elapsed {
    Elapsed(Span::from_secs(seconds))
}

fn hear<'a>(view: &mut Latest, second: i64, bodies: impl IntoIterator<Item = &'a str>) {
    for (n, body) in (0..).zip(bodies) {
        view.sentence(&Sentence::parse(body), at(second) + Span::from_micros(n));
    }
}

/// Second 0 is an hour before a leap.
fn serve(view: &mut Latest, second: i64, offset_ns: i64) {
    let unix = MIDNIGHT - 3600 + second;
    let truth = Stamp::new(unix, 0);
    let system = truth - Span::from_nanos(offset_ns);
    view.pulse(
        Sample {
            system,
            truth,
            leap: LeapFlag::Insert,
        },
        at(second),
    );
    let served = Served {
        second: UtcSecond {
            unix,
            leap_count: 18,
            leap: Leap::new(MIDNIGHT, 18, 19),
        },
        holdover: false,
        satellites_lost: false,
        accuracy_ns: None,
    };
    view.verdict(Verdict {
        at: at(second),
        outcome: Ok(served),
    });
}

fn withhold(view: &mut Latest, second: i64, reason: Reason) {
    view.verdict(Verdict {
        at: at(second),
        outcome: Err(reason),
    });
}

/// Every optional part but a dispute is present, and all outside text is `text`.
pub fn full_report(text: &str) -> Report {
    let mut view = Latest::new(at(0));
    (0..9).for_each(|second| serve(&mut view, second, -250_087 + second % 2 * 100));
    withhold(&mut view, 9, Reason::NoPulse);
    hear(&mut view, 9, BURST.lines());
    let problem = || Some(text.to_owned());
    let mut report = view.report(at(10));
    report.version = text.into();
    report.labels = "next".into();
    report.labels_confirmed = Some(true);
    report.anchor = Some(Anchor {
        bound_ns: 1_550_000,
        crystal_ppm: -12.34,
        uncertainty_ppm: 0.5,
        measuring: true,
    });
    report.witnesses = vec![Witness {
        server: text.into(),
        answer: Some(WitnessAnswer {
            age_seconds: 240.0,
            bound_ns: 25_000_000,
            receiver_ahead_ns: Some(-1_200_000),
            agrees: Some(true),
        }),
        problem: None,
    }];
    report.port = Port {
        device: text.into(),
        baud: Some(38400),
        problem: None,
    };
    report.pulse = Some(PulseSource {
        source: text.into(),
        problem: problem(),
    });
    report.outputs = vec![OutputHealth::new("sock", text)];
    report.setup.model = problem();
    report.events = vec![Entry {
        time: text.into(),
        level: "warn".into(),
        message: text.into(),
    }];
    report.ptp = PtpReport {
        feed: Some(FeedReport::default()),
        leap_file: Some(LeapFileReport::default()),
        ptp4l: Some(Ptp4lReport {
            state: ClockState::FreeRunning,
            announced: Some(GrandmasterSettings::INITIAL),
            socket: text.into(),
            domain: 0,
            updates: 1,
            problem: None,
        }),
        phc: Some(PhcReport {
            device: text.into(),
            offset_ns: Some(-40),
            ..PhcReport::default()
        }),
    };
    report
}

/// The receiver is 400 ms late, which anything can end.
pub fn disputed_report(text: &str) -> Report {
    let mut report = full_report(text);
    report.reason = Some(Reason::TimeSlip.into());
    report.dispute = Some(Dispute {
        age_seconds: 75.0,
        size_ns: -400_000_000,
        about_leap: false,
        outgrown_in_seconds: Some(7920.0),
        host_limit_ns: Some(40_000_000),
        accept_after_seconds: Some(3600.0),
    });
    report
}

fn reason_and_duration(view: &Latest, second: i64) -> (Option<String>, f64) {
    let report = view.report(at(second));
    assert_eq!(report.serving, report.reason.is_none());
    (
        report.reason.map(|reason| reason.name),
        report.state_seconds,
    )
}

#[test]
fn the_state_follows_the_verdicts_and_does_not_outlast_them() {
    let mut view = Latest::new(at(0));
    assert_eq!(
        reason_and_duration(&view, 1),
        (Some("starting".into()), 1.0)
    );
    (1..=2).for_each(|second| withhold(&mut view, second, Reason::NoFix));
    assert_eq!(reason_and_duration(&view, 3), (Some("no-fix".into()), 2.0));
    (3..=5).for_each(|second| serve(&mut view, second, second));
    assert_eq!(reason_and_duration(&view, 6), (None, 3.0));
    assert_eq!(
        reason_and_duration(&view, 15),
        (Some("stalled".into()), 10.0)
    );

    let report = view.report(at(6));
    assert_eq!(report.counters.served_seconds, 3);
    assert_eq!(
        report.counters.withheld_seconds,
        [("no-fix".into(), 2)].into()
    );
    assert_eq!(
        report.recent_offsets_ns,
        [None, None, Some(3), Some(4), Some(5)]
    );
}

#[test]
fn jitter_is_the_noise_without_drift_or_steps() {
    let jitter = |offset: fn(i64) -> i64| {
        let mut view = Latest::new(at(0));
        (0..1000).for_each(|second| serve(&mut view, second, offset(second)));
        let report = view.report(at(1000));
        assert_eq!(report.recent_offsets_ns.len(), 240);
        report.last_sample.unwrap().jitter_ns.unwrap()
    };
    assert_eq!(jitter(|second| second * 20_000), 0.0);
    assert_eq!(jitter(|second| second / 990 * 1_000_000_000), 0.0);
    // Changes of 1000 ns, each way in turn, divided by the root of two.
    assert_eq!(jitter(|second| second * 20_000 + second % 2 * 1000), 707.0);
}

fn satellites(view: &Latest) -> Vec<String> {
    let sky = view.report(at(100)).receiver.sky.unwrap();
    let name =
        |it: &Satellite| format!("{} {}{}", it.system, it.id, if it.used { "*" } else { "" });
    sky.satellites.iter().map(name).collect()
}

#[test]
fn the_sky_is_made_of_whole_groups_from_systems_that_still_report() {
    let all = [
        "gps 15*",
        "gps 9*",
        "gps 26*",
        "gps 5",
        "sbas 42",
        "qzss 93",
        "glonass 79*",
        "glonass 86",
    ];
    let mut view = Latest::new(at(0));
    hear(&mut view, 0, BURST.lines());
    assert_eq!(satellites(&view), all);

    hear(&mut view, 10, BURST.lines().take(4));
    assert_eq!(satellites(&view), all, "in the middle of a burst");
    hear(&mut view, 10, BURST.lines().skip(4));
    hear(&mut view, 20, BURST.lines().skip(4));
    assert_eq!(satellites(&view), all, "after a lost sentence");

    for second in [30, 40, 50, 60] {
        hear(
            &mut view,
            second,
            BURST.lines().filter(|body| body.starts_with("GPGSV")),
        );
    }
    assert_eq!(satellites(&view), all[..6]);
}

#[test]
fn the_summary_says_what_the_receiver_said() {
    let report = full_report("x");
    let rows = summary::timing(&report).into_iter();
    let rows: Vec<_> = rows
        .map(|row| format!("{}: {}", row.label, row.text))
        .collect();
    let expected = [
        "Second: 2027-06-30T23:00:08Z",
        "Offset: -250.087 µs, jitter 71 ns",
        "Leap: GPS-UTC 18 s, +1 s tonight (UTC)",
        "Scale: time utc, pulse utc-usno",
        "Fix: yes, 4 satellites used, 8 in view",
        "Accuracy: 5 ns (estimated)",
        "TRAIM: ok, 1 satellite removed",
        "Survey: 36 min 45 s of 1 d, sigma 3 m",
    ];
    assert_eq!(rows, expected);
    assert_eq!(report.receiver.pulse.unwrap().cable_delay_ns, 150);
}

fn texts(rows: Vec<summary::Row>, label: &str) -> String {
    let rows = rows.into_iter().filter(|row| row.label == label);
    rows.map(|row| row.text).collect()
}

#[test]
fn the_summary_gives_the_bound_and_each_witness() {
    let mut report = full_report("ntp1");
    let shown = |report: &Report, label| texts(summary::checks(report), label);
    assert_eq!(shown(&report, "Bound"), "1.55 ms, crystal -12.3 ± 0.5 ppm");
    assert_eq!(shown(&report, "Labels"), "next, confirmed by a witness");
    assert_eq!(
        shown(&report, "Witness"),
        "ntp1 agrees: receiver 1.20 ms behind, bound 25.0 ms, heard 4 min ago"
    );
    report.witnesses[0].answer = None;
    report.witnesses[0].problem = Some("it is silent".into());
    assert_eq!(shown(&report, "Witness"), "no answer from ntp1");
    assert_eq!(texts(summary::advice(&report), "Warning"), "it is silent");
}

#[test]
fn a_dispute_lists_only_what_can_end_it() {
    let mut report = disputed_report("x");
    let shown = |report: &Report, label| texts(summary::advice(report), label);
    assert_eq!(
        shown(&report, "Dispute"),
        "For 1 min 15 s the receiver has disagreed with elapsed time; it was last 400 ms behind, \
         and the bound is 1.55 ms"
    );
    let ends = shown(&report, "Ends");
    for way in ["witnesses", "within 40.0 ms", "in 2 h 12 min", "for 1 h"] {
        assert!(ends.contains(way), "{way}: {ends}");
    }

    report.witnesses.clear();
    report.dispute = Some(Dispute {
        about_leap: true,
        ..Dispute::default()
    });
    assert!(shown(&report, "Dispute").contains("leap second data"));
    assert_eq!(
        shown(&report, "Ends"),
        "When the receiver goes back. Waiting alone does not end it"
    );
    assert!(shown(&report, "To do").contains("`sudo systemctl restart gt87`"));
}

#[test]
fn the_first_releases_report_reads_and_claims_nothing_that_it_did_not_check() {
    let report = read(&include_bytes!("../../tests/data/v1/status.json")[..]).unwrap();
    assert!(report.serving && report.dispute.is_none());
    assert_eq!(report.last_sample.as_ref().unwrap().offset_ns, -250_000);
    assert_eq!(report.labels_confirmed, None);
    assert!(summary::checks(&report).is_empty());
}

#[test]
fn a_failing_output_or_phc_is_not_healthy() {
    let healthy = Report {
        serving: true,
        ..full_report("x")
    };
    assert!(healthy.is_healthy());
    let (mut output, mut phc) = (healthy.clone(), healthy);
    output.outputs[0].problem = Some("gone".into());
    phc.ptp.phc.as_mut().unwrap().problem = Some("off TAI".into());
    assert!(!output.is_healthy() && !phc.is_healthy());
}

#[test]
fn a_report_reads_back_from_any_version_but_not_from_a_stranger() {
    let report = disputed_report(HOSTILE);
    assert_eq!(
        read(&*serde_json::to_vec(&report).unwrap()).unwrap(),
        report
    );
    let other =
        br#"{"version":"9","serving":true,"new":1,"receiver":{"fix":{"valid":true,"new":2}}}"#;
    assert!(read(&other[..]).unwrap().receiver.fix.unwrap().valid);

    assert_eq!(read(&b""[..]).unwrap_err().code, Code::Unavailable);
    for stranger in ["{}\n", "220 mail\r\n"] {
        assert_eq!(read(stranger.as_bytes()).unwrap_err().code, Code::Protocol);
    }
    assert_eq!(read(io::repeat(b' ')).unwrap_err().code, Code::Protocol);
}

#[test]
fn metrics_are_in_base_units_escaped_and_never_stale() {
    let mut report = full_report(HOSTILE);
    let text = metrics::encode(&report).unwrap();
    for line in [
        "gt87_offset_seconds -0.000250087",
        "gt87_receiver_accuracy_seconds 5e-9",
        "gt87_withheld_seconds_total{reason=\"no-pulse\"} 1.0",
        "gt87_withheld_seconds_total{reason=\"no-fix\"} 0.0",
        "gt87_next_leap_timestamp_seconds 1814400000.0",
    ] {
        assert!(text.lines().any(|it| it == line), "{line}\n{text}");
    }
    assert!(text.contains(r#"target="a\"b\\"#) && !text.contains('\u{1b}'));
    assert!(
        text.lines()
            .all(|line| line.starts_with("gt87_") || line.starts_with("# "))
    );

    report.last_sample.as_mut().unwrap().age_seconds = 10.0;
    report.receiver.sky.as_mut().unwrap().age_seconds = 100.0;
    let text = metrics::encode(&report).unwrap();
    assert!(!text.contains("gt87_offset_seconds") && !text.contains("gt87_satellite_signal"));
}

fn metric_names(text: &str) -> BTreeSet<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.filter(|word| word.starts_with("gt87_")).collect()
}

#[test]
fn the_rules_the_dashboard_and_the_manual_name_real_metrics() {
    let mut report = disputed_report("x");
    let mut text = metrics::encode(&report).unwrap();
    let mut sibling = Latest::new(at(0));
    sibling.identity.setting = "tb-1".to_owned().try_into().ok();
    let burst = [
        "PERDCRW,TPS1,20270601000000,2,00000000000000,+18,+18,4,+00002.910,+4312",
        "PERDCRY,TPS3,3,0002,000,086400,086400,0,0,00,0x10001300,0x00000000",
        "PERDCRZ,TPS4,3,0,00,01,+000000004,+00000,0000,0100000,003600,+000000",
    ];
    hear(&mut sibling, 0, burst);
    report.receiver = sibling.report(at(1)).receiver;
    text += &metrics::encode(&report).unwrap();
    let real = metric_names(&text);
    let rules = include_str!("../../contrib/prometheus/gt87.rules.yml");
    let dashboard = include_str!("../../contrib/grafana/gt87.json");
    serde_json::from_str::<serde_json::Value>(dashboard).unwrap();
    for used in [rules, dashboard].map(metric_names) {
        assert!(used.len() > 5);
        assert_eq!(used.difference(&real).next(), None);
    }
    assert_eq!(metric_names(include_str!("../../docs/monitoring.md")), real);

    let patterns = rules.split("reason=~\"").skip(1);
    for name in patterns.flat_map(|rest| rest.split('"').next().unwrap().split('|')) {
        assert!(
            Reason::ALL.iter().any(|reason| reason.name() == name),
            "{name}"
        );
    }
}

#[test]
fn quantities_keep_every_nanosecond_and_at_most_two_units() {
    let offsets = [0, -999, 1_000, 12_000_034, i64::MIN].map(units::offset);
    let expected = [
        "+0 ns",
        "-999 ns",
        "+1.000 µs",
        "+12.000034 ms",
        "-9223372036.854775808 s",
    ];
    assert_eq!(offsets, expected);
    let sizes = [
        999,
        14_000,
        999_600,
        -999_999_000,
        18_000_400_000,
        3_599_999_900_000,
    ];
    let expected = [
        "999 ns",
        "14.0 µs",
        "1.00 ms",
        "1.000 s",
        "18.000 s",
        "3600 s (1 h)",
    ];
    assert_eq!(sizes.map(units::rounded), expected);
    let durations = [59.9, 60.0, 3725.0, 90_061.0].map(units::duration);
    assert_eq!(durations, ["59 s", "1 min", "1 h 2 min", "1 d 1 h"]);
}
