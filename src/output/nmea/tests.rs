use super::*;
use crate::engine::{Reason, Served, Verdict};
use crate::esip::Sentence;
use crate::ptp::*;
use crate::time::{Elapsed, Leap, Span, UtcSecond};

/// 2027-07-01.
const MIDNIGHT: i64 = 1_814_400_000;
const DELAY: Span = Span::from_millis(50);

fn ms(millis: i64) -> Elapsed {
    Elapsed(Span::from_millis(millis))
}

fn served(at: Elapsed, unix: i64, leap_count: i8, leap: Option<Leap>) -> Verdict {
    let outcome = Ok(Served {
        second: UtcSecond {
            unix,
            leap_count,
            leap,
        },
        holdover: false,
        satellites_lost: false,
        accuracy_ns: None,
    });
    Verdict { at, outcome }
}

fn withheld(at: Elapsed) -> Verdict {
    let outcome = Err(Reason::NoFix);
    Verdict { at, outcome }
}

#[test]
fn a_second_is_named_only_soon_after_its_pulse() {
    let verdict = served(ms(7000), MIDNIGHT, 18, None);
    let (valid, void) = (Status::Valid(MIDNIGHT), Status::Void(Some(MIDNIGHT)));
    for (has_pulses, now, cue) in [
        (true, 7000, Cue::WaitUntil(ms(7050))),
        (true, 7049, Cue::WaitUntil(ms(7050))),
        (true, 7050, Cue::Send(valid)),
        // Half the factory's pulse width is 100 ms.
        (true, 7095, Cue::Send(valid)),
        (true, 7100, Cue::Missed(void)),
        (true, 9050, Cue::Missed(Status::Void(Some(MIDNIGHT + 2)))),
    ] {
        assert_eq!(
            Feed::new(DELAY, has_pulses).cue(verdict, ms(now)),
            cue,
            "at {now}"
        );
    }
}

#[test]
fn without_a_pulse_it_waits_until_the_second_has_surely_begun() {
    let verdict = served(ms(7000), MIDNIGHT, 18, None);
    for delay in [Span::from_millis(1), DELAY] {
        let mut feed = Feed::new(delay, false);
        assert_eq!(feed.cue(verdict, ms(6975)), Cue::WaitUntil(ms(7050)));
        assert_eq!(
            feed.cue(verdict, ms(7085)),
            Cue::Send(Status::Valid(MIDNIGHT))
        );
    }
}

#[test]
fn three_seconds_missed_in_a_row_make_it_late() {
    let mut feed = Feed::new(DELAY, false);
    let verdict = served(ms(7000), MIDNIGHT, 18, None);
    for is_late in [false, false, true] {
        let cue = feed.cue(verdict, ms(7086));
        assert_eq!(cue, Cue::Missed(Status::Void(Some(MIDNIGHT))));
        assert_eq!(feed.is_late(), is_late);
    }
    assert_eq!(
        feed.cue(verdict, ms(7050)),
        Cue::Send(Status::Valid(MIDNIGHT))
    );
    assert!(!feed.is_late());
}

#[test]
fn the_longest_delay_still_rounds_to_the_right_second() {
    let verdict = served(ms(0), MIDNIGHT, 18, None);
    for (longest, has_pulses) in [(400, true), (200, false)] {
        let mut feed = Feed::new(Span::from_millis(longest), has_pulses);
        assert_eq!(feed.cue(verdict, ms(0)), Cue::WaitUntil(ms(longest)));
        let cue = feed.cue(verdict, ms(longest + 50));
        assert!(matches!(cue, Cue::Missed(_)), "{cue:?}");
    }
}

#[test]
fn a_withheld_second_is_void_with_a_time_if_there_ever_was_one() {
    let mut feed = Feed::new(DELAY, true);
    assert_eq!(
        feed.cue(withheld(ms(0)), ms(500)),
        Cue::Send(Status::Void(None))
    );
    feed.cue(served(ms(1000), MIDNIGHT, 18, None), ms(1050));
    let void = Status::Void(Some(MIDNIGHT + 9));
    assert_eq!(feed.cue(withheld(ms(10_000)), ms(10_500)), Cue::Send(void));
}

#[test]
fn three_seconds_on_each_side_of_a_leap_are_void() {
    for (after, expected) in [
        (19, vec![-3, -2, -1, 0, 1, 2]),
        (17, vec![-4, -3, -2, 0, 1, 2]),
    ] {
        let leap = Leap::new(MIDNIGHT, 18, after);
        let exists = |second: &i64| after == 19 || *second != -1;
        let is_void = |second: &i64| {
            let count = if *second < 0 { 18 } else { after };
            let verdict = served(ms(0), MIDNIGHT + second, count, leap);
            Feed::new(DELAY, true).cue(verdict, ms(50))
                != Cue::Send(Status::Valid(MIDNIGHT + second))
        };
        let void: Vec<_> = (-20..20).filter(exists).filter(is_void).collect();
        assert_eq!(void, expected);
    }
}

fn burst(bodies: &[&str]) -> Burst {
    let mut burst = Burst::default();
    for body in bodies {
        burst.note(body, &Sentence::parse(body));
    }
    burst
}

/// Its times are 18 s ahead, as under GPS alignment, and its date has rolled over.
const RECEIVED: &[&str] = &[
    "GNRMC,000018.000,A,3442.8266,N,13520.1233,E,0.00,0.00,151107,,,D,V",
    "GNGNS,000018.000,3442.8266,N,13520.1235,E,DDN,22,0.5,40.6,36.7,,,V",
    "GPGGA,000018.000,3442.8146,N,13520.1090,E,1,11,0.8,24.0,M,36.7,M,,",
    "GPGLL,3442.8146,N,13520.1090,E,000018.000,A,A",
    "GPZDA,090018.000,15,11,2007,+09,00",
    "GPGSV,4,4,14,42,48,171,44,93,65,191,48,,,,,,,,,1",
    "PERDCRW,TPS1,20071115000018,1,00000000000000,+18,+00,1",
    "PERDACK,PERDAPI,5,PPS",
];

fn bodies(text: &str) -> Vec<&str> {
    let lines = text.split_terminator("\r\n");
    lines.map(|line| &line[1..line.len() - 3]).collect()
}

#[test]
fn every_time_is_ours_and_the_rest_is_the_receivers() {
    let expected = [
        "GNRMC,000000.000,A,3442.8266,N,13520.1233,E,0.00,0.00,010727,,,D,V",
        "GPZDA,000000.000,01,07,2027,00,00",
        "GNGNS,000000.000,3442.8266,N,13520.1235,E,DDN,22,0.5,40.6,36.7,,,V",
        "GPGGA,000000.000,3442.8146,N,13520.1090,E,1,11,0.8,24.0,M,36.7,M,,",
        "GPGLL,3442.8146,N,13520.1090,E,000000.000,A,A",
        "GPGSV,4,4,14,42,48,171,44,93,65,191,48,,,,,,,,,1",
    ];
    assert_eq!(
        bodies(&burst(RECEIVED).render(Status::Valid(MIDNIGHT))),
        expected
    );
}

#[test]
fn a_void_time_stands_in_the_rmc_alone() {
    let text = burst(RECEIVED).render(Status::Void(Some(MIDNIGHT - 1)));
    let expected = [
        "GNRMC,235959.000,V,3442.8266,N,13520.1233,E,0.00,0.00,300627,,,N,V",
        "GPZDA,,,,,,",
        "GNGNS,,3442.8266,N,13520.1235,E,DDN,22,0.5,40.6,36.7,,,V",
        "GPGGA,,3442.8146,N,13520.1090,E,1,11,0.8,24.0,M,36.7,M,,",
        "GPGLL,3442.8146,N,13520.1090,E,,A,A",
    ];
    assert_eq!(bodies(&text)[..5], expected);
}

#[test]
fn it_needs_no_rmc_from_the_receiver_and_overrules_one_without_a_fix() {
    let rmc = |received, status| bodies(&burst(received).render(status))[0].to_owned();
    assert_eq!(rmc(&[], Status::Void(None)), "GNRMC,,V,,,,,,,,,,N");
    assert_eq!(
        rmc(&[], Status::Valid(MIDNIGHT)),
        "GNRMC,000000.000,A,,,,,,,010727,,,A"
    );
    let holdover = &["GNRMC,000000.000,V,,,,,,,010727,,,N,V"];
    assert_eq!(
        rmc(holdover, Status::Valid(MIDNIGHT)),
        "GNRMC,000000.000,A,,,,,,,010727,,,E,V"
    );
}

#[test]
fn a_flood_of_sentences_is_cut_short() {
    let text = burst(&[RECEIVED[5]; 10_000]).render(Status::Valid(MIDNIGHT));
    assert!((2000..5000).contains(&text.len()), "{}", text.len());
}
