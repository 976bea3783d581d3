//! Packets and intervals. Real servers are asked in tests/witness.rs.

use super::Problem;
use super::client::names_any;
use super::packet::{Query, Reading};
use crate::engine::query_schedule::{Attempt, Schedule};
use crate::time::{Elapsed, Span, Stamp};

/// 2026-12-21
const NOT_BEFORE: i64 = 1_797_811_200;
/// NTP's seconds wrap here, in 2036.
const ERA_1: i64 = 2_085_978_496;
const WAITED: Span = Span::from_millis(350);

/// Stratum 2, root delay 1/4 s, root dispersion 1/16 s. It holds the query from 0.25 to 0.5 s
/// after `second` of an era.
fn reply_to(query: &Query, second: u32) -> [u8; 48] {
    let mut packet = [0; 48];
    packet[..16].copy_from_slice(&[0x24, 2, 0, 0, 0, 0, 0x40, 0, 0, 0, 0x10, 0, 192, 0, 2, 7]);
    packet[24..32].copy_from_slice(&query.bytes[40..]);
    for (at, fraction) in [(32, 0x40), (40, 0x80)] {
        packet[at..at + 4].copy_from_slice(&second.to_be_bytes());
        packet[at + 4] = fraction;
    }
    packet
}

fn read_changed(change: impl FnOnce(&mut [u8; 48])) -> Result<Reading, Problem> {
    let query = Query::new(7);
    let mut packet = reply_to(&query, 16);
    change(&mut packet);
    query.read(&packet, WAITED, NOT_BEFORE)
}

#[test]
fn a_query_tells_nothing_but_its_random_stamp() {
    let (one, other) = (Query::new(1 << 40).bytes, Query::new(1 << 41).bytes);
    assert_eq!((one.len(), one[0]), (48, 0x23));
    assert_eq!(one[1..40], [0; 39]);
    assert_ne!(one[40..], other[40..]);
}

proptest::proptest! {
    #[test]
    fn a_reply_reads_the_same_on_both_sides_of_2036_whatever_the_stamp(random: u64) {
        let query = Query::new(random);
        for (second, unix) in [
            (4_006_800_000, NOT_BEFORE),
            (u32::MAX, ERA_1 - 1),
            (0, ERA_1),
            (2_016_466_303, 4_102_444_799),
        ] {
            let reading = query.read(&reply_to(&query, second), WAITED, NOT_BEFORE).unwrap();
            // 100 ms were spent on the way.
            let errors = [
                reading.utc - Stamp::new(unix, 550_000_000),
                reading.bound - Span::from_micros(50_000 + 125_000 + 62_500),
            ];
            assert!(errors.iter().all(|error| error.abs().nanos() <= 1000), "{reading:?}");
            assert_eq!((reading.reference, reading.leap_pending), ([192, 0, 2, 7], false));
        }
    }

    #[test]
    fn no_reply_is_believed_with_a_bound_outside_what_it_can_claim(mut packet: [u8; 48]) {
        let query = Query::new(7);
        (packet[0], packet[1], packet[4], packet[8]) = (0x24, 2, 0, 0);
        (packet[5], packet[9]) = (packet[5] & 7, packet[9] & 7);
        packet[16..24].fill(0);
        packet[24..32].copy_from_slice(&query.bytes[40..]);
        let bound = query.read(&packet, WAITED, NOT_BEFORE).unwrap().bound;
        assert!(Span::ZERO < bound && bound < Span::from_millis(175 + 4000 + 8000));
    }
}

#[test]
fn either_kind_of_leap_is_pending() {
    for flags in [0x64, 0xa4] {
        assert!(read_changed(|p| p[0] = flags).unwrap().leap_pending);
    }
}

#[test]
fn a_reply_that_may_not_be_believed_is_named() {
    let kiss = |code: &[u8; 4], echoes: bool| {
        read_changed(|packet| {
            (packet[0], packet[1]) = (0xe4, 0);
            packet[12..16].copy_from_slice(code);
            packet[31] ^= u8::from(!echoes);
        })
    };
    for (result, problem) in [
        (read_changed(|p| p[0] = 0xe4), Problem::Unsynchronised),
        (read_changed(|p| p[1] = 16), Problem::Unsynchronised),
        (read_changed(|p| p[9] = 16), Problem::Unsynchronised),
        (kiss(&[0; 4], true), Problem::Unsynchronised),
        (kiss(b"INIT", true), Problem::Unsynchronised),
        (kiss(b"RATE", true), Problem::RateLimited),
        (kiss(b"DENY", true), Problem::Denied("DENY")),
        (kiss(b"RSTR", true), Problem::Denied("RSTR")),
        (kiss(b"DENY", false), Problem::Garbage),
        (read_changed(|p| p[31] ^= 1), Problem::Garbage),
        (read_changed(|p| p[0] = 0x25), Problem::Garbage),
        (read_changed(|p| p[40..].fill(0)), Problem::Garbage),
    ] {
        assert_eq!(result, Err(problem));
    }
    let query = Query::new(7);
    let short = &reply_to(&query, 16)[..47];
    assert_eq!(query.read(short, WAITED, NOT_BEFORE), Err(Problem::Garbage));
}

#[test]
fn a_reference_id_names_an_address_or_the_start_of_its_md5() {
    let own = ["127.0.0.1", "::1", "192.0.2.7", "2001:db8::1"].map(|text| text.parse().unwrap());
    // The digests are those of Python's hashlib.
    for (reference, is_ours) in [
        ([192, 0, 2, 7], true),
        ([0x39, 0xab, 0x9b, 0x37], true),
        ([192, 0, 2, 8], false),
        ([127, 0, 0, 1], false),
        ([0xcf, 0x40, 0x4d, 0xc8], false),
    ] {
        assert_eq!(names_any(reference, &own), is_ours, "{reference:?}");
    }
}

/// The seconds at which a server is asked, if the attempts end as listed and then as the last did.
fn asked(seconds: i64, urgent: impl Fn(i64) -> bool, attempts: &[Attempt]) -> Vec<i64> {
    let (mut schedule, mut times) = (Schedule::default(), Vec::new());
    for second in 0..seconds {
        let now = Elapsed(Span::from_secs(second));
        if schedule.wait(now, urgent(second)) == Some(Span::ZERO) {
            let attempt = attempts[times.len().min(attempts.len() - 1)];
            schedule.record(now, urgent(second), attempt);
            times.push(second);
        }
    }
    times
}

#[test]
fn a_server_that_answers_is_asked_four_times_an_hour() {
    let times = asked(3600, |_| false, &[Attempt::Answered]);
    assert_eq!(times, [0, 900, 1800, 2700]);
    let gone = [Attempt::Answered, Attempt::Unanswered, Attempt::NotSent];
    assert_eq!(asked(3600, |_| false, &gone), times);
}

#[test]
fn a_silent_start_gets_one_burst_and_then_ever_fewer_queries() {
    let times = asked(3000, |_| false, &[Attempt::Unanswered]);
    assert_eq!(times, [0, 2, 4, 6, 70, 198, 454, 966, 1866, 2766]);
}

#[test]
fn the_burst_is_kept_until_the_network_is_up() {
    let mut attempts = vec![Attempt::NotSent; 4];
    attempts.push(Attempt::Unanswered);
    let times = asked(110, |_| false, &attempts);
    assert_eq!(times, [0, 2, 6, 14, 30, 32, 34, 36, 100]);
}

#[test]
fn a_dispute_is_asked_about_at_once_and_then_every_64_seconds() {
    let during = |from, to| asked(1300, |s| (from..to).contains(&s), &[Attempt::Answered]);
    assert_eq!(during(100, 250), [0, 100, 164, 228, 1128]);
    assert_eq!(during(3, 100), [0, 16, 80, 980]);
}

#[test]
fn disputes_that_come_and_go_do_not_raise_the_rate() {
    let times = asked(300, |second| second % 2 == 1, &[Attempt::Answered]);
    assert_eq!(times, [0, 17, 81, 145, 209, 273]);
}

#[test]
fn rate_slows_even_a_dispute_until_the_server_answers_again() {
    use Attempt::{Answered, SlowDown};
    let times = asked(700, |s| s > 0, &[SlowDown, SlowDown, Answered]);
    assert_eq!(times, [0, 128, 384, 512, 576, 640]);
    let times = asked(50_000, |_| false, &[SlowDown]);
    assert_eq!(times, [0, 1800, 5400, 12_600, 27_000, 41_400]);
}

#[test]
fn a_server_that_denies_is_never_asked_again() {
    assert_eq!(asked(100_000, |_| true, &[Attempt::Denied]), [0]);
}
