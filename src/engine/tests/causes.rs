//! The stated reason is the cause, where that can be told from the symptom.

use super::script::{START, Script, burst, ms, without};
use crate::engine::{Edge, Event, Reason, Rules};
use crate::esip::frame;
use crate::time::Span;

/// `@@Ha` with an empty position, and its checksum.
const MOTOROLA: &[u8] = b"@@Ha\0\0\0\0\0\0\0\0\0\0\0\0)\r\n";
/// The start of UBX-NAV-TIMEUTC.
const UBX: &[u8] = b"\xB5\x62\x01\x21\x14\0\0\0\0\0";

fn stall(is_noticed: bool) -> Vec<Result<i64, Reason>> {
    let mut script = Script::serving(Rules::default());
    let missed: Vec<_> = (1..=4).map(|ahead| burst(START + 5 + ahead)).collect();
    script.second += 4;
    if is_noticed {
        script.tell(Span::ZERO, Event::HostStalled);
    }
    script.sentences(Span::ZERO, &missed.join(" "));
    script.run(6, burst);
    // The receiver falls silent afterwards.
    script.run(3, |_| String::new());
    let verdicts = script.verdicts[5..].iter();
    verdicts
        .map(|it| it.map(|served| served.second.unix))
        .collect()
}

#[test]
fn a_stall_takes_the_blame_for_its_own_seconds_and_changes_no_sample() {
    let (told, untold) = (stall(true), stall(false));
    let served =
        |verdicts: &[Result<i64, Reason>]| Vec::from_iter(verdicts.iter().map(|it| it.ok()));
    assert_eq!(served(&told), served(&untold));
    assert!(untold[..5].contains(&Err(Reason::NoData)), "{untold:?}");
    assert_eq!(told[..5], [Err(Reason::HostStalled); 5], "{told:?}");
    assert_eq!(told.last(), Some(&Err(Reason::NoData)));
}

fn reason_for(second: impl Fn(i64) -> Vec<u8>) -> Option<Reason> {
    let mut script = Script::new(Rules::default());
    script.run_with(6, |script| {
        script.edge(Edge::Assert, Span::ZERO);
        for piece in second(START + script.second + 1).chunks(3) {
            script.bytes(ms(54), piece);
        }
        script.next()
    });
    let reason = script.reason();
    // Once a GT-87 talks there, it is served, and its faults are its own.
    assert!(script.run(6, burst).ends_with('#'));
    script.run(3, |unix| without(&burst(unix), "TPS1"));
    assert_eq!(script.reason(), Some(Reason::NoTps1));
    reason
}

fn standard_nmea(unix: i64) -> Vec<u8> {
    let bodies = without(&burst(unix), "PERD");
    bodies.split(' ').map(frame).collect::<String>().into()
}

#[test]
fn another_protocol_or_receiver_is_named() {
    assert_eq!(
        reason_for(|_| MOTOROLA.into()),
        Some(Reason::MotorolaBinary)
    );
    assert_eq!(reason_for(|_| UBX.into()), Some(Reason::OtherReceiver));
    for own in [UBX, frame("PMTK010,002").as_bytes()] {
        let mixed = |unix| [&standard_nmea(unix), own].concat();
        assert_eq!(reason_for(mixed), Some(Reason::OtherReceiver));
    }
    assert_eq!(reason_for(standard_nmea), Some(Reason::NoTps1));
    assert_eq!(
        reason_for(|_| b"@@@ \xB5\xB5 noise".into()),
        Some(Reason::Garbled)
    );
}

#[test]
fn a_missing_tps1_is_named_whenever_in_the_second_the_daemon_started() {
    for has_pulses in [true, false] {
        for phase in (0..990).step_by(10) {
            let mut script = Script::new(Rules {
                has_pulses,
                ..Rules::default()
            });
            script.run_with(8, |script| {
                script.bytes(ms(phase), &standard_nmea(START + script.second + 1));
                script.next()
            });
            assert_eq!(script.reason(), Some(Reason::NoTps1), "{phase} ms");
        }
    }
}
