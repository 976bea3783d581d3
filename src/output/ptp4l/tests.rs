use super::message::{self, Answer, Header};
use crate::config::Settings;
use crate::engine::{Reason, Served, Verdict};
use crate::ptp::settings::accuracy_code;
use crate::ptp::*;
use crate::time::{Elapsed, Leap, LeapFlag, Span, Stamp, UtcSecond};

/// 2027-07-01.
const MIDNIGHT: i64 = 1_814_400_000;
const POLICY: Policy = Policy {
    profile: Profile::Default,
    holdover: Span::from_secs(10),
    accuracy: None,
};
const SECOND: UtcSecond = UtcSecond {
    unix: MIDNIGHT,
    leap_count: 18,
    leap: None,
};

/// A grandmaster and the ptp4l that it keeps.
struct Bench {
    grandmaster: Grandmaster,
    now: Elapsed,
    announced: GrandmasterSettings,
}

impl Bench {
    fn new(policy: Policy) -> Self {
        Self {
            grandmaster: Grandmaster::new(policy),
            now: Elapsed::default(),
            announced: GrandmasterSettings::INITIAL,
        }
    }

    fn pass(&mut self, outcome: Result<Served, Reason>, phc: PhcCheck) -> GrandmasterSettings {
        self.now = self.now + Span::SECOND;
        let at = self.now;
        self.grandmaster.observe(Verdict { at, outcome }, phc);
        // The engine gives up on a missing pulse half a second late.
        let lag = Span::from_millis(if outcome.is_ok() { 0 } else { 500 });
        self.announced = self.grandmaster.settings(at + lag, self.announced);
        self.announced
    }

    /// A second for each letter: `s`erved, in `h`oldover, with satellites `l`ost, withheld (`.`), or
    /// served with the PHC `o`ff TAI or `u`nreadable.
    /// Returns the classes: `6`, `7`, `d` for 52 and `f` for 248.
    fn classes(&mut self, seconds: &str) -> String {
        let mut class = |letter| {
            let served = Served {
                holdover: letter == 'h',
                satellites_lost: letter == 'l',
                ..served(SECOND)
            };
            let phc = match letter {
                'o' => PhcCheck::OffTai,
                'u' => PhcCheck::Unknown,
                _ => PhcCheck::NotNamed,
            };
            let outcome = (letter != '.').then_some(served).ok_or(Reason::NoFix);
            self.pass(outcome, phc).clock_class
        };
        let letter = |class| {
            [(6, '6'), (7, '7'), (52, 'd'), (248, 'f')]
                .iter()
                .find(|pair| pair.0 == class)
                .map_or('?', |pair| pair.1)
        };
        seconds
            .chars()
            .map(|second| letter(class(second)))
            .collect()
    }
}

fn served(second: UtcSecond) -> Served {
    Served {
        second,
        holdover: false,
        satellites_lost: false,
        accuracy_ns: Some(20),
    }
}

fn measured(least_ns: i64, most_ns: i64) -> PhcCheck {
    PhcCheck::OnTai {
        least: Span::from_nanos(least_ns),
        most: Some(Span::from_nanos(most_ns)),
    }
}

#[test]
fn the_class_follows_the_verdicts_without_flapping() {
    for [seconds, classes] in [
        ["..ss.sss", "fffffff6"],
        ["sss.s....s.s", "ff6666666666"],
        ["sss............sss", "ff6666677777ddddd6"],
        ["sss.....s.s.s.s.s", "ff66666777777dddd"],
        [
            "ssshhhhhhhhhhhhhh...........",
            "ff666666777777777777777777dd",
        ],
        ["hhhhh", "fffff"],
        ["sssllllllllsss", "ff666666777776"],
        ["oooosss", "ffffff6"],
        ["sssososoo.sss", "ff666666ffff6"],
        ["uuusssuuuuuuuuuuu", "fffff66666677777d"],
    ] {
        assert_eq!(Bench::new(POLICY).classes(seconds), classes, "{seconds}");
    }
}

#[test]
fn telecom_profiles_have_their_own_values() {
    let mut bench = Bench::new(Policy {
        profile: Profile::G8275_1,
        accuracy: Some(Span::from_nanos(25)),
        ..POLICY
    });
    let mut quality_after = |seconds| {
        bench.classes(seconds);
        let announced = bench.announced;
        (
            announced.clock_class,
            announced.clock_accuracy,
            announced.variance,
        )
    };
    assert_eq!(quality_after("sss"), (6, 0x21, 0x4E5D));
    assert_eq!(quality_after("......"), (7, 0xFE, 0xFFFF));
    assert_eq!(quality_after("......"), (160, 0xFE, 0xFFFF));
}

#[test]
fn accuracy_codes_are_those_of_ieee_1588() {
    for (nanos, code) in [
        (0, 0x20),
        (25, 0x20),
        (26, 0x21),
        (250, 0x22),
        (1000, 0x23),
        (1001, 0x24),
        (10_000, 0x25),
        (100_000, 0x27),
        (1_000_000, 0x29),
        (1_000_000_000, 0x2F),
        (10_000_000_000, 0x30),
        (i64::MAX, 0x31),
    ] {
        assert_eq!(accuracy_code(Span::from_nanos(nanos)), code, "{nanos} ns");
    }
}

#[test]
fn accuracy_is_no_better_than_is_known() {
    let accuracy = |declared: Option<i64>, phc| {
        let accuracy = declared.map(Span::from_nanos);
        let mut bench = Bench::new(Policy { accuracy, ..POLICY });
        [(); 3].map(|()| bench.pass(Ok(served(SECOND)), phc))[2].clock_accuracy
    };
    let unbounded = PhcCheck::OnTai {
        least: Span::ZERO,
        most: None,
    };
    assert_eq!(accuracy(None, PhcCheck::NotNamed), 0xFE);
    assert_eq!(accuracy(None, unbounded), 0xFE);
    assert_eq!(accuracy(None, measured(0, 60_000)), 0x27);
    assert_eq!(
        accuracy(None, measured(0, 990)),
        0x24,
        "the receiver's 20 ns count too"
    );
    assert_eq!(accuracy(Some(100), unbounded), 0x21);
    assert_eq!(accuracy(Some(100), measured(0, 60_000)), 0x21);
    assert_eq!(accuracy(Some(100), measured(800_000, 900_000)), 0x29);
}

#[test]
fn accuracy_worsens_at_once_recovers_slowly_and_decays_in_holdover() {
    let mut bench = Bench::new(Policy {
        holdover: Span::from_secs(3600),
        ..POLICY
    });
    let mut after = |seconds, outcome, most_ns| {
        let announced = (0..seconds).map(|_| bench.pass(outcome, measured(0, most_ns)));
        announced.collect::<Vec<_>>().pop().unwrap().clock_accuracy
    };
    assert_eq!(after(3, Ok(served(SECOND)), 60_000), 0x27);
    assert_eq!(after(1, Ok(served(SECOND)), 200_000), 0x28);
    assert_eq!(after(29, Ok(served(SECOND)), 60_000), 0x28);
    assert_eq!(after(1, Ok(served(SECOND)), 60_000), 0x27);
    assert_eq!(after(30, Err(Reason::NoFix), 0), 0x27);
    assert_eq!(after(300, Err(Reason::NoFix), 0), 0x29);
}

/// From 13 hours before a leap to 7 hours after: each real second, its TAI - UTC and its flag.
fn around_leap(after: i8) -> impl Iterator<Item = (Option<UtcSecond>, i16, LeapFlag)> {
    let leap = Leap::new(MIDNIGHT, 18, after);
    let second = move |unix, leap_count| {
        Some(UtcSecond {
            unix,
            leap_count,
            leap,
        })
    };
    let (flag, end_of_day) = match after {
        19 => (LeapFlag::Insert, MIDNIGHT),
        _ => (LeapFlag::Delete, MIDNIGHT - 1),
    };
    let noon = MIDNIGHT - 12 * 3600;
    let morning = (noon - 3600..noon).map(move |unix| (second(unix, 18), 37, LeapFlag::None));
    let afternoon = (noon..end_of_day).map(move |unix| (second(unix, 18), 37, flag));
    let inserted = (after == 19).then_some((None, 37, flag));
    let july = (MIDNIGHT..MIDNIGHT + 7 * 3600)
        .map(move |unix| (second(unix, after), i16::from(after) + 19, LeapFlag::None));
    morning.chain(afternoon).chain(inserted).chain(july)
}

#[test]
fn leaps_of_both_signs_are_right_every_second_however_much_is_withheld() {
    let hour = 3600;
    for after in [19, 17] {
        for outage in [0..0, -2..3, -1..600, -600..0, -12 * hour - 60..hour] {
            let mut bench = Bench::new(POLICY);
            for (second, offset, flag) in around_leap(after) {
                let outcome = second
                    .filter(|second| !outage.contains(&(second.unix - MIDNIGHT)))
                    .map(served)
                    .ok_or(Reason::NoFix);
                let announced = bench.pass(outcome, PhcCheck::NotNamed);
                assert_eq!(
                    (
                        announced.utc_offset,
                        announced.leap,
                        announced.utc_offset_valid
                    ),
                    (offset, flag, true),
                    "{second:?} with {outage:?} withheld"
                );
            }
        }
    }
}

#[test]
fn a_leap_that_ptp4l_has_just_made_is_not_undone() {
    let leap = Leap::new(MIDNIGHT, 18, 19);
    for (to_go, expected) in [(1, (38, LeapFlag::None)), (60, (37, LeapFlag::Insert))] {
        let mut bench = Bench::new(POLICY);
        bench.announced.utc_offset = 38;
        let unix = MIDNIGHT - to_go;
        let second = UtcSecond {
            unix,
            leap,
            ..SECOND
        };
        let announced = bench.pass(Ok(served(second)), PhcCheck::NotNamed);
        assert_eq!((announced.utc_offset, announced.leap), expected);
    }
}

#[test]
fn the_offset_is_ptp4ls_until_known_and_is_not_vouched_for_for_ever() {
    let mut bench = Bench::new(POLICY);
    bench.announced.utc_offset = 36;
    let mut offset_after = |wait, seconds| {
        bench.now = bench.now + Span::from_secs(wait);
        bench.classes(seconds);
        (bench.announced.utc_offset, bench.announced.utc_offset_valid)
    };
    assert_eq!(offset_after(0, "."), (36, false));
    assert_eq!(offset_after(0, "s"), (37, true));
    assert_eq!(offset_after(6 * 86_400, "."), (37, true));
    assert_eq!(offset_after(86_400, "."), (37, false));
}

fn second_after(seconds: i64) -> UtcSecond {
    let unix = MIDNIGHT + seconds;
    UtcSecond { unix, ..SECOND }
}

fn phc_judge(flags: &[&str]) -> PhcJudge {
    PhcJudge::new(&Settings::from_flags(flags).unwrap().rules(None))
}

/// Of a PHC that is `error_us` ahead of TAI, `true_ms` after midnight.
fn phc_reading(at: Elapsed, true_ms: i64, error_us: i64) -> PhcReading {
    PhcReading {
        at,
        shown: Stamp::new(MIDNIGHT + 37, 0) + Span::from_micros(true_ms * 1000 + error_us),
        doubt: Span::from_micros(1),
    }
}

/// The verdicts on a PHC that is read half way through each second, and is that far ahead of TAI.
/// The host's crystal is 400 ppm fast, which is 200 us by the time of the reading.
fn phc_checks(flags: &[&str], errors_us: &[i64]) -> Vec<PhcCheck> {
    let mut judge = phc_judge(flags);
    let host = |true_ms: i64| Elapsed(Span::from_nanos(true_ms * 1_000_400));
    assert_eq!(judge.judge(host(0), SECOND), None);
    let check = |(count, &error): (i64, &i64)| {
        let middle = count * 1000 - 500;
        judge.hold(phc_reading(host(middle), middle, error));
        let judged = judge.judge(host(count * 1000), second_after(count));
        judged.unwrap().check
    };
    (1..).zip(errors_us).map(check).collect()
}

#[test]
fn a_reading_counts_only_between_two_served_seconds_that_agree() {
    let at = |ms| Elapsed(Span::from_millis(ms));
    let offset = |read_ms, next_ms, next_second| {
        let mut judge = phc_judge(&["--pps=/dev/pps0"]);
        judge.judge(at(0), SECOND);
        judge.hold(phc_reading(at(read_ms), read_ms, 9));
        let judged = judge.judge(at(next_ms), second_after(next_second));
        let again = judge.judge(at(next_ms + 1000), second_after(next_second + 1));
        assert_eq!(again, None, "a reading counts once");
        judged.map(|judged| judged.offset.nanos())
    };
    assert_eq!(offset(500, 1000, 1), Some(9000));
    assert_eq!(offset(500, 5000, 5), Some(9000), "four seconds were missed");
    assert_eq!(offset(500, 60_000, 60), None, "the reading is stale");
    assert_eq!(offset(500, 1000, 2), None, "the label jumped");
    assert_eq!(offset(1500, 1000, 1), None, "it came after both");
}

#[test]
fn a_pulse_measures_the_phc_and_bursts_show_its_second() {
    let pulse = ["--pps=/dev/pps0"];
    assert_eq!(phc_checks(&pulse, &[-7]), [measured(0, 58_000)]);
    assert_eq!(
        phc_checks(&pulse, &[2000, -2000, 1_000_000]),
        [PhcCheck::OffTai; 3]
    );
    let lasting = [0, 0, 249_000].map(|least| measured(least, 351_000));
    assert_eq!(phc_checks(&pulse, &[300; 3]), lasting);
    let calibrated = ["--pps=dcd", "--pps-offset=3ms"];
    assert_eq!(phc_checks(&calibrated, &[3000]), [measured(0, 51_000)]);

    let near = PhcCheck::OnTai {
        least: Span::ZERO,
        most: None,
    };
    let checks = phc_checks(&[], &[-25_000, 100_000, -175_000, -1_000_000, -37_000_000]);
    assert_eq!(checks[..2], [near; 2]);
    assert_eq!(checks[2..], [PhcCheck::OffTai; 3]);
}

const HEADER: Header = Header {
    domain: 24,
    transport_specific: 1,
    sequence: 0x0102,
};
const LOCKED: GrandmasterSettings = GrandmasterSettings {
    clock_class: 6,
    clock_accuracy: 0x21,
    variance: 0x4E5D,
    utc_offset: 37,
    utc_offset_valid: true,
    leap: LeapFlag::Delete,
    ptp_timescale: true,
    time_traceable: true,
    frequency_traceable: false,
    time_source: 0x20,
};
/// From linuxptp's `msg.h` and `tlv.h`.
const SET: &[u8; 62] =
    b"\x1d\x02\x00\x3e\x18\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0gt87\0\x01\x01\x02\x04\x7f\
    \xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\0\0\x01\0\
    \x00\x01\x00\x0a\xc0\x01\x06\x21\x4e\x5d\x00\x25\x1e\x20";

#[test]
fn a_set_stays_off_the_network_and_is_laid_out_as_linuxptp_has_it() {
    assert_eq!(message::request(HEADER, Some(LOCKED)), SET);
}

#[test]
fn only_a_whole_answer_to_the_request_counts() {
    assert_eq!(message::answer(HEADER, SET), None);
    let mut response = *SET;
    response[46] = 2;
    assert_eq!(
        message::answer(HEADER, &response),
        Some(Answer::Settings(LOCKED))
    );
    for length in 0..response.len() {
        assert_eq!(message::answer(HEADER, &response[..length]), None);
    }
    let later = Header {
        sequence: 0x0103,
        ..HEADER
    };
    assert_eq!(message::answer(later, &response), None);

    response[48..56].copy_from_slice(b"\x00\x02\x00\x08\x00\x06\xc0\x01");
    assert_eq!(message::answer(HEADER, &response), Some(Answer::Error(6)));
}

#[test]
fn settings_read_as_words() {
    let settings = GrandmasterSettings {
        clock_accuracy: 0x24,
        ..LOCKED
    };
    assert_eq!(
        settings.to_string(),
        "class 6, accuracy 2.5us, TAI - UTC 37 s, a second to be deleted at midnight"
    );
    assert_eq!(
        settings.free_running().to_string(),
        "class 248, accuracy unknown, TAI - UTC 37 s (unconfirmed)"
    );
}
