use super::seeded;
use crate::esip::{Damage, Framer, MAX_BODY, frame};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

const BODY: &str = "GPZDA,014811.000,13,09,2013,+00,00";
const SENTENCE: &str = "$GPZDA,014811.000,13,09,2013,+00,00*7B";
/// Every printable character but `$` and `*`.
const ANY_BODY: &str = "[ -#%-)+-~]{1,90}";

fn frames_in_chunks(bytes: &[u8], size: usize) -> Vec<Result<String, Damage>> {
    let (mut framer, mut found) = (Framer::default(), Vec::new());
    for chunk in bytes.chunks(size) {
        framer.push(chunk, |frame| found.push(frame.map(String::from)));
    }
    found
}

fn frames(bytes: impl AsRef<[u8]>) -> Vec<Result<String, Damage>> {
    frames_in_chunks(bytes.as_ref(), usize::MAX)
}

#[test]
fn a_sentence_is_delivered_at_its_last_digit() {
    let mut framer = Framer::default();
    let (start, last) = SENTENCE.as_bytes().split_at(SENTENCE.len() - 1);
    framer.push(start, |frame| panic!("too early: {frame:?}"));
    assert!(framer.mid_sentence());
    let mut found = None;
    framer.push(last, |frame| found = frame.ok().map(String::from));
    assert_eq!(found.as_deref(), Some(BODY));
    assert!(!framer.mid_sentence());
}

#[test]
fn each_damaged_stretch_is_named_once_and_costs_nothing_after_it() {
    for (before, damage) in [
        (
            "$GPZDA,014811.000,13,09,2013,+00,00*7C\r\n",
            Damage::BadChecksum,
        ),
        (
            "$GPZDA,014811.000,13,09,2013,+00,00*G1\r\n",
            Damage::BadChecksum,
        ),
        ("$GPZDA,014811.000,13,09,2013,+00,00*7", Damage::Cut),
        ("$GPZDA,014811.000,13,09,2013,+00,00\r\n", Damage::Cut),
        ("$GPZDA,0148", Damage::Cut),
        ("$*00\r\n", Damage::Cut),
        // A NUL leaves the checksum as it was.
        (
            "$GPZDA,014811.000,13,\u{0}09,2013,+00,00*7B\r\n",
            Damage::StrayByte,
        ),
        ("13,+00,00*7B\r\n\u{1}\u{ff}\r\nmore", Damage::Noise),
        (&frame(&"A".repeat(MAX_BODY + 1)), Damage::TooLong),
        (&frame(&"A".repeat(MAX_BODY * 100)), Damage::TooLong),
    ] {
        let found = frames(format!("{before}{SENTENCE}\r\n"));
        assert_eq!(found, [Err(damage), Ok(BODY.into())], "{before:?}");
    }
}

#[test]
fn one_checksum_of_the_256_is_taken() {
    let taken = |checksum: &u8| frames(format!("${BODY}*{checksum:02X}"))[0].is_ok();
    assert_eq!((0..=255).filter(taken).collect::<Vec<_>>(), [0x7B]);
}

#[test]
fn the_longest_body_and_a_lower_case_checksum_are_taken() {
    let longest = "A".repeat(MAX_BODY);
    assert_eq!(frames(frame(&longest)), [Ok(longest)]);
    assert_eq!(frames(format!("${BODY}*7b")), [Ok(BODY.into())]);
}

#[test]
fn only_printable_bytes_pass_at_any_place_in_a_word() {
    for (place, byte) in (0..20).flat_map(|place| (0..=255).map(move |byte| (place, byte))) {
        let mut body = [b'A'; 20];
        body[place] = byte;
        let checksum = format!("*{:02X}", b'A' ^ byte);
        let found = frames([b"$", &body[..], checksum.as_bytes()].concat());
        let allowed = (0x20..0x7f).contains(&byte) && !b"$*".contains(&byte);
        assert_eq!(found[0].is_ok(), allowed, "{byte:#04x} at {place}");
    }
}

/// Sentences, some of them too long, among noise that is rich in the framing characters.
fn rough_stream() -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![
        ANY_BODY.prop_map(|body| frame(&body).into_bytes()),
        (MAX_BODY - 9..MAX_BODY + 9).prop_map(|length| frame(&"x".repeat(length)).into_bytes()),
        vec(any::<u8>(), 0..30),
        vec(select(b"$*\r\n0A,".as_slice()), 0..12),
    ];
    vec(piece, 0..12).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn what_is_framed_comes_back(bodies in vec(ANY_BODY, 0..8)) {
        let stream: String = bodies.iter().map(|body| frame(body)).collect();
        prop_assert_eq!(frames(stream), bodies.into_iter().map(Ok).collect::<Vec<_>>());
    }

    #[test]
    fn chunking_changes_nothing(stream in rough_stream(), size in 1..70_usize) {
        prop_assert_eq!(frames_in_chunks(&stream, size), frames(&stream));
    }

    #[test]
    fn a_sentence_is_found_after_anything(stream in rough_stream()) {
        let found = frames([&stream, SENTENCE.as_bytes()].concat()).pop();
        prop_assert_eq!(found, Some(Ok(BODY.into())));
    }

    /// An XOR cannot see every fault: a byte that turns into `$` or `*` makes a shorter sentence,
    /// which passes one time in 256. It does see any other single byte changed, lost or added.
    #[test]
    fn one_bad_byte_costs_one_sentence_and_invents_none(
        sent in ANY_BODY,
        place: Index,
        byte in any::<u8>().prop_filter("not framing", |byte| !b"$*".contains(byte)),
        fault in 0..3,
    ) {
        let mut line = frame(&sent).into_bytes();
        let place = 1 + place.index(sent.len());
        match fault {
            0 => line[place] = if line[place] == byte { 0x80 } else { byte },
            1 => drop(line.remove(place)),
            _ => line.insert(place, byte),
        }
        let found = frames([SENTENCE.as_bytes(), &line, SENTENCE.as_bytes()].concat());
        let bodies: Vec<_> = found.iter().map(|frame| frame.as_deref().ok()).collect();
        prop_assert_eq!(bodies, [Some(BODY), None, Some(BODY)]);
    }
}
