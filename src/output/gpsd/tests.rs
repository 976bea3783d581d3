use super::objects::Watch;
use super::reports::{Device, Reports};
use super::request::{self, Request};
use super::times::Times;
use crate::engine::{Output, Reason, Sample};
use crate::esip::tests::seeded;
use crate::history::tests::{MIDNIGHT, verdict};
use crate::time::{HostTime, LeapFlag, Span, Stamp};
use proptest::prelude::*;
use serde_json::{Value, json};

/// It names the next pulse, as a GT-87's does.
const BURST: &str = "\
GNRMC,000001.000,A,3442.8266,S,13520.1233,W,1.00,90.50,010227,,,A,V
GNGNS,000001.000,3442.8266,S,13520.1233,W,AAN,03,0.5,40.6,36.7,,,V
GNGSA,A,3,09,93,,,,,,,,,,,0.8,0.5,0.6,1
GPGSV,1,1,03,09,63,040,48,42,48,171,,93,,,44,,,,,1
PERDCRW,TPS1,20270201000001,2,00000000000000,+18,+18,2
";

fn later(now: HostTime, millis: i64) -> HostTime {
    now.back(Span::from_millis(-millis))
}

/// Midnight is served on a host that is 250 µs slow, whose burst began at 60 ms.
fn served(has_pulses: bool) -> (Times, HostTime) {
    let (mut times, (verdict, now)) = (Times::new(has_pulses), verdict(0, 0, None));
    let sample = |truth: Stamp, system: Stamp| Sample {
        truth,
        system,
        leap: LeapFlag::None,
    };
    // `pps-offset` makes the true time a little earlier than the second.
    let pulse = sample(Stamp::new(MIDNIGHT, -42), Stamp::new(MIDNIGHT, -250_042));
    let coarse = sample(
        Stamp::new(MIDNIGHT - 1, 50_000_000),
        Stamp::new(MIDNIGHT - 1, 59_750_000),
    );
    let outputs = [
        has_pulses.then_some(Output::Pulse(pulse)),
        Some(Output::Coarse(coarse)),
        Some(verdict),
    ];
    outputs
        .into_iter()
        .flatten()
        .for_each(|output| _ = times.output(output, now));
    (times, now)
}

fn reports(times: Times, now: HostTime) -> Reports {
    let mut reports = Reports::default();
    reports.device = Device {
        path: "/dev/null".into(),
        open: Some((now.system, 38_400)),
    };
    (reports.now, reports.vouched) = (now, times.vouched(now));
    reports.take_burst(BURST);
    reports
}

fn objects(text: &[u8]) -> Vec<Value> {
    let lines = str::from_utf8(text).unwrap().split_terminator("\r\n");
    lines
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn ask(reports: &Reports, watch: &mut Watch, requests: &str) -> Vec<Value> {
    let (mut input, mut text) = (requests.as_bytes().to_vec(), Vec::new());
    while let Some(request) = request::take(&mut input) {
        reports.answer(request, watch, &mut text);
    }
    objects(&text)
}

fn second(reports: &Reports, watch: &str) -> Vec<u8> {
    let mut watched = Watch::default();
    ask(reports, &mut watched, &format!("?WATCH={watch}"));
    reports.second(&watched)
}

#[test]
fn a_served_second_has_all_four_reports_in_the_order_that_ntpsec_needs() {
    let (times, now) = served(true);
    let device = "/dev/null";
    let expected = json!([
        {"class": "TPV", "device": device, "mode": 3, "time": "2027-02-01T00:00:00.000Z", "leapseconds": 18, "ept": 0.005,
         "lat": -34.713776667, "lon": -135.335388333, "altHAE": 77.3, "altMSL": 40.6, "alt": 40.6, "geoidSep": 36.7,
         "track": 90.5, "speed": 0.514, "eph": 9.5, "epv": 13.8, "sep": 15.2},
        {"class": "PPS", "device": device, "real_sec": MIDNIGHT, "real_nsec": 0,
         "clock_sec": MIDNIGHT - 1, "clock_nsec": 999_750_000, "precision": -20},
        {"class": "TOFF", "device": device, "real_sec": MIDNIGHT, "real_nsec": 0,
         "clock_sec": MIDNIGHT, "clock_nsec": 59_750_000, "precision": -5},
        {"class": "SKY", "device": device, "nSat": 3, "uSat": 2, "pdop": 0.8, "hdop": 0.5, "vdop": 0.6, "satellites": [
            {"PRN": 9, "el": 63.0, "az": 40.0, "ss": 48.0, "used": true, "gnssid": 0, "svid": 9},
            {"PRN": 42, "el": 48.0, "az": 171.0, "ss": 0.0, "used": false, "gnssid": 1, "svid": 129},
            {"PRN": 193, "ss": 44.0, "used": true, "gnssid": 5, "svid": 1},
        ]},
    ]);
    let reports = reports(times, later(now, 100));
    assert_eq!(
        Value::from(objects(&second(&reports, r#"{"json":true,"pps":true}"#))),
        expected
    );
    assert_eq!(objects(&second(&reports, r#"{"json":true}"#)).len(), 2);
    assert_eq!(second(&reports, r#"{"json":true,"enable":false}"#), b"");
}

#[test]
fn a_second_that_is_withheld_over_or_stepped_has_position_and_sky_but_no_time() {
    let (times, now) = served(true);
    let (mut withheld, (no, then)) = (times, verdict(1, 0, Some(Reason::LabelJump)));
    withheld.output(no, then);
    let stepped = HostTime {
        steps: Span::SECOND,
        ..later(now, 100)
    };
    let without_pulses = served(false).0;
    for (times, now) in [
        (withheld, later(then, 100)),
        (times, later(now, 999)),
        (times, stepped),
        (without_pulses, later(now, 50)),
        (without_pulses, later(now, 950)),
    ] {
        let reports = reports(times, now);
        let sent = objects(&second(&reports, r#"{"json":true,"pps":true}"#));
        assert_eq!(
            Vec::from_iter(sent.iter().map(|it| &it["class"])),
            ["TPV", "SKY"]
        );
        assert!(sent[0].get("time").is_none() && sent[0]["mode"] == 3);
        assert_eq!(
            ask(&reports, &mut Watch::default(), "?POLL;")[0]["tpv"][0],
            sent[0]
        );
        assert!(second(&reports, r#"{"nmea":true}"#).starts_with(b"$GNRMC,,V,3442.8266,S"));
    }
}

#[test]
fn nmea_has_our_time_and_raw_has_the_receivers() {
    let (times, now) = served(true);
    let text = |watch| String::from_utf8(second(&reports(times, later(now, 100)), watch)).unwrap();
    let nmea = text(r#"{"nmea":true}"#);
    assert!(nmea.starts_with("$GNRMC,000000.000,A,") && nmea.contains("$GNGNS,000000.000,"));
    assert!(nmea.contains("$PERDCRW,TPS1,20270201000001,"));
    assert_eq!(
        text(r#"{"raw":1}"#),
        String::from_iter(BURST.lines().map(crate::esip::frame))
    );
}

#[test]
fn a_position_is_not_repeated_once_the_receiver_has_lost_it_or_fallen_silent() {
    let (times, now) = served(true);
    let mut reports = reports(times, now);
    let tpv = |reports: &Reports| objects(&second(reports, r#"{"json":true}"#)).remove(0);
    reports.take_burst("GNRMC,000002.000,V,3442.8266,S,13520.1233,W,0.00,0.00,010227,,,N,V\n");
    assert!(tpv(&reports)["mode"] == 1 && tpv(&reports).get("lat").is_none());
    reports.take_burst(BURST);
    reports.now = later(now, 5000);
    assert!(tpv(&reports)["mode"] == 0 && tpv(&reports).get("lat").is_none());
}

#[test]
fn each_request_gets_its_answer_and_anything_else_an_error() {
    let (times, now) = served(true);
    let (reports, watch) = (reports(times, now), &mut Watch::default());
    for (request, classes) in [
        (
            "?VERSION;?DEVICES;\r\n?DEVICE;?POLL\n",
            "VERSION DEVICES DEVICE POLL",
        ),
        (
            r#"?DEVICE={"path":"/dev/null"}?WATCH;"#,
            "DEVICE DEVICES WATCH",
        ),
        (
            r#"?WATCH={"class":"WATCH", "enable":true, "timing":true, "x":";"}"#,
            "DEVICES WATCH",
        ),
        (
            r#"?DEVICE={"path":"/dev/null","bps":4800};?DEVICE={"hexdata":"00"};"#,
            "ERROR ERROR",
        ),
        (
            r#"?DEVICE={"path":"/dev/zero"};?WATCH={"device":"/dev/../dev/null"};"#,
            "ERROR ERROR",
        ),
        (
            "?FOO;hello\n?WATCH=[1]\n?WATCH={\"raw\":\"1\"}\n?WATCH={\n?POLL={}\n",
            "ERROR ERROR ERROR ERROR ERROR ERROR",
        ),
    ] {
        let answers = ask(&reports, watch, request);
        let found: Vec<_> = answers
            .iter()
            .map(|it| it["class"].as_str().unwrap())
            .collect();
        assert_eq!(found.join(" "), classes, "{request}");
    }
    // NTPsec's driver looks for its own name of the port in the answer.
    let answer = ask(
        &reports,
        watch,
        r#"?WATCH={"device":"/dev/./null","enable":true,"json":true,"pps":true};"#,
    );
    assert_eq!(
        (&answer[1]["device"], &answer[1]["json"]),
        (&"/dev/./null".into(), &true.into())
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn requests_are_the_same_however_they_are_cut(
        pieces in prop::collection::vec(r#"\?POLL|\?WATCH|\?DEVICE|=|=\{"json":true\}|\{"raw":|"device":"|[;\n\r {}",1é]"#, 0..30),
        length in 1..9_usize,
    ) {
        let text = pieces.concat();
        let parse = |length| -> Vec<Request> {
            let (mut input, mut requests) = (Vec::new(), Vec::new());
            for piece in text.as_bytes().chunks(length).chain([&b"\n"[..]]) {
                input.extend(piece);
                requests.extend(std::iter::from_fn(|| request::take(&mut input)));
            }
            assert_eq!(input, b"", "a whole line is left waiting");
            requests
        };
        prop_assert_eq!(parse(length), parse(usize::MAX));
        crate::fuzzing::gpsd(text.as_bytes());
    }
}
