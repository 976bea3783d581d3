use super::{Tally, decode};
use crate::esip::tests::{Trickle, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

const EXAMPLES: &str = include_str!("examples.txt");
const ZDA: &str = "$GPZDA,014811.000,13,09,2013,+00,00*7B";

fn decoded_in_chunks(capture: &[u8], size: usize) -> (String, Tally) {
    let mut json = Vec::new();
    let tally = decode(Trickle(capture, size), &mut json).unwrap();
    (String::from_utf8(json).unwrap(), tally)
}

fn decoded(capture: &str) -> (String, Tally) {
    decoded_in_chunks(capture.as_bytes(), usize::MAX)
}

fn examples(first: char) -> Vec<&'static str> {
    EXAMPLES
        .lines()
        .filter(|line| line.starts_with(first))
        .collect()
}

#[test]
fn examples_decode_to_their_printed_values() {
    let (sentences, expected) = (examples('$'), examples('{'));
    assert_eq!((sentences.len(), expected.len()), (47, 47));
    for (sentence, expected) in sentences.into_iter().zip(expected) {
        let mut found: Value = serde_json::from_str(&decoded(sentence).0).expect(sentence);
        for angle in ["latitude", "longitude"] {
            if let Some(degrees) = found[angle].as_f64() {
                found[angle] = json!((degrees * 1e9).round() / 1e9);
            }
        }
        assert_eq!(found, serde_json::from_str::<Value>(expected).unwrap());
    }
}

#[test]
fn the_manual_page_names_every_member() {
    let page = include_str!("../../docs/decode.md");
    for line in decoded(&examples('$').join("\n")).0.lines() {
        let record: Value = serde_json::from_str(line).unwrap();
        let value = record["value"].as_object().into_iter().flatten();
        for (name, _) in record.as_object().unwrap().iter().chain(value) {
            assert!(
                page.contains(&format!("`{name}`")),
                "{name} is not in docs/decode.md"
            );
        }
    }
}

#[test]
fn what_loggers_add_is_ignored() {
    let clean = decoded(&format!("{ZDA}\n{ZDA}\n"));
    assert_eq!(clean.0.lines().count(), 2);
    for layout in [
        "@\r\n@",
        "@\r@\r",
        "@\r\r\n\r\n \t\n@  \n\x1a",
        "@@",
        "\u{feff}@\n\u{feff}@\n",
        "[2013-09-13 01:48:10.062] @\n1379036891.062\t@\n",
        "\"@\"\n'@'\n",
        "b'@\\r\\n'\n{\"nmea\":\"@\"}\n",
        "13/09/2013 01:48,\"@\",ok\n,,\n;@;1379036891062\n",
        "# costs $5\n@\n  # @\n// @\n\"# quoted\"\n/dev/ttyS0: @\n",
    ] {
        assert_eq!(decoded(&layout.replace('@', ZDA)), clean, "{layout:?}");
    }
}

#[test]
fn damaged_lines_are_counted_and_the_first_is_explained() {
    for (layout, summary) in [
        (
            "13,+00,00*7B\r\n@\r\n",
            "1 damaged line (line 1: no sentence)",
        ),
        (
            "@\r\n$GPZDA,0148",
            "1 damaged line (line 2: sentence cut short)",
        ),
        (
            "#\r\r$GP$GPZ@\r",
            "1 damaged line (line 3: sentence cut short)",
        ),
        (
            "@\n$GPZDA*00\n$GPZDA*00\n",
            "2 damaged lines (the first is line 2: wrong checksum)",
        ),
        (
            "$GPZDA,01\n4811.000,13,09,2013,+00,00*7B\n@",
            "2 damaged lines (the first is line 1: ",
        ),
        // Six commas became semicolons, and the checksum still holds.
        (
            "$GPZDA;014811.000;13;09;2013;+00;00*7B\n@",
            "1 damaged line (line 1: no address",
        ),
    ] {
        let (json, tally) = decoded(&layout.replace('@', ZDA));
        assert_eq!(json, decoded(ZDA).0);
        assert!(
            tally
                .to_string()
                .starts_with(&format!("1 sentence, {summary}")),
            "{tally}"
        );
    }
}

#[test]
fn a_trace_decodes_as_the_bytes_that_it_recorded() {
    let capture = examples('$').join("\r\n") + "\r\n";
    let (expected, _) = decoded(&capture);
    // It begins and ends in the middle of a sentence.
    let heard = format!("00*7B\r\n{capture}$GPZDA,01");
    let clocks = "7.000000000 1811808000.000250000 -1.750000000";
    for read_size in [1, 16, 4096] {
        let mut events = format!("{clocks} port-opened 38400\n{clocks} sent PERDSYS,VERSION\n");
        for read in heard.as_bytes().chunks(read_size) {
            let data = read.escape_ascii().to_string().replace(' ', "\\x20");
            events += &format!("{clocks} bytes 0.000000000 {data}\n{clocks} tick\n# served\n");
        }
        let trace = format!("# from the roof\n\ngt87-trace 1\nrules {{}}\n{events}");
        let cut = format!("{trace}7.0000");
        for saved in [&trace, &events, &trace.replace('\n', "\r\n"), &cut] {
            let (json, tally) = decoded_in_chunks(saved.as_bytes(), 7);
            assert_eq!(json, expected);
            assert_eq!(tally.damaged_lines, 0, "{tally}");
        }
        let joined = decoded(&format!("{trace}\u{feff}{trace}"));
        assert_eq!((joined.0, joined.1.damaged_lines), (expected.repeat(2), 0));
    }
}

#[test]
fn damage_in_a_trace_is_counted_by_its_lines() {
    let bytes = "1.000000000 1.000000000 0.000000000 bytes 0.000000000";
    let trace = format!("gt87-trace 1\n{bytes} {ZDA}$GPZDA\n{bytes} *00\nwhat\n{bytes} {ZDA}\n");
    assert_eq!(
        decoded(&trace).1.to_string(),
        "2 sentences, 2 damaged lines (the first is line 3: wrong checksum)"
    );
}

#[test]
fn a_gsv_keeps_its_signal_id_however_its_empty_slots_are_written() {
    for (fields, signal, satellites) in [
        ("00,1", json!(1), 0),
        ("00,,,,1", json!(1), 0),
        ("00,,,,,1", json!(1), 0),
        ("00,,,,,,,,,,,,,,,,1", json!(1), 0),
        ("00,,,,", json!(null), 0),
        ("01,07,10,100,40,,,1", json!(1), 1),
        ("01,07,10,100,40,,,,B", json!(11), 1),
        ("01,07,10,100,40,,,,,1", json!(1), 1),
        // An older receiver's: no signal id, and a satellite whose place is not known.
        ("01,07,,,9", json!(null), 1),
    ] {
        let (line, _) = decoded(&crate::esip::frame(&format!("GPGSV,1,1,{fields}")));
        let gsv: Value = serde_json::from_str(&line).unwrap();
        assert_eq!(
            (&gsv["type"], &gsv["signal_id"]),
            (&json!("GSV"), &signal),
            "{fields}"
        );
        assert_eq!(gsv["satellites"].as_array().unwrap().len(), satellites);
        assert_eq!(gsv.get("extra"), None, "{fields}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_in_any_chunks_gives_the_same_valid_json(
        pieces in vec(prop_oneof![select(examples('$')).prop_map(String::from), "[\r\n#/$*\" é]{0,4}"], 0..20),
        size in 1..50_usize,
    ) {
        let capture = pieces.concat();
        let (json, tally) = decoded(&capture);
        prop_assert_eq!(json.lines().count() as u64, tally.sentences);
        for line in json.lines() {
            prop_assert!(serde_json::from_str::<Value>(line).unwrap()["type"].is_string());
        }
        prop_assert_eq!(decoded_in_chunks(capture.as_bytes(), size), (json, tally));
    }
}
