use super::{live, past};
use crate::base::log::Entry;
use crate::esip::Position;
use crate::history::tests::{MIDNIGHT, served, store, withheld};
use crate::history::{Row, Source};
use crate::report::privacy;
use crate::report::tests::{disputed_report, full_report};
use tempfile::TempDir;

#[test]
fn outside_text_stays_text() {
    let html = live::sections(&Ok(disputed_report("<script>\"`<img src=x>")));
    assert!(html.contains("&lt;script&gt;&quot;") && html.contains("&lt;img src=x&gt;"));
    assert!(!html.contains("<script") && !html.contains("<img"));
}

#[test]
fn the_position_is_left_out_wherever_a_report_can_quote_it() {
    let position = Position {
        latitude: 34.713_777,
        longitude: -135.335_392,
        altitude_m: 40.6,
    };
    let mut report = full_report("text");
    report.setup.stored_position = None;
    assert_eq!(privacy::without_position(report.clone()), report);

    report.setup.stored_position = Some(position);
    report.setup.problems = vec![format!("it was told to hold {position}, 0.000250087 s ago")];
    for message in [
        "sending PERDAPI,SURVEY,3,0,0,34.7138,-135.3354,40.6",
        "$GNRMC,120000.000,A,3442.8266,N,13520.1233,W",
    ] {
        let message = message.into();
        report.events.push(Entry {
            message,
            ..report.events[0].clone()
        });
    }
    assert!(live::sections(&Ok(report.clone())).contains("34.7137770,-135.3353920,40.6"));
    let json = serde_json::to_string(&privacy::without_position(report)).unwrap();
    for digits in ["34.71", "135.33", "40.6", "3442.", "13520."] {
        assert!(!json.contains(digits), "{json}");
    }
    assert!(json.contains("hold (position) 0.000250087 s ago"));
}

#[test]
fn any_offset_can_be_drawn_and_a_missing_history_says_how_to_get_one() {
    for offsets in [
        [0, 0],
        [i64::MIN, i64::MAX],
        [i64::MAX, i64::MAX],
        [-3, 1 << 55],
    ] {
        let folder = TempDir::new().unwrap();
        let store = store(&folder, 7);
        let source = Source {
            path: store.folder.clone(),
            daemon: None,
        };
        let page = || past::past(&source, Some(&full_report("")), 3600, MIDNIGHT + 100);
        assert!(page().contains("<svg") && page().contains("history = &quot;7d&quot;"));

        let rows = (0..100).map(|second| match second {
            50..60 => withheld(MIDNIGHT + second, "no-fix"),
            _ => Row {
                offset_ns: Some(offsets[second as usize % 2]),
                ..served(MIDNIGHT + second)
            },
        });
        store.add(&Vec::from_iter(rows)).1.unwrap();
        let html = page();
        assert!(
            html.contains("2027-02-01 00:00:50</td><td>10 s</td>") && html.contains("90%"),
            "{html}"
        );
        assert!(!html.contains("NaN"));
    }
}
