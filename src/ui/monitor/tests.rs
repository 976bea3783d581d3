use super::screen::Screen;
use crate::report::Report;
use crate::report::tests::{HOSTILE, disputed_report, full_report};
use ratatui::prelude::*;

fn draw(report: &Report, width: u16, height: u16) -> Vec<String> {
    let screen = Screen {
        answer: Some(Ok(report.clone())),
        simulation_keys: None,
    };
    let mut buffer = Buffer::empty(Rect::new(0, 0, width, height));
    screen.render(buffer.area, &mut buffer);
    let row = |y| (0..width).map(|x| buffer[(x, y)].symbol()).collect();
    (0..height).map(row).collect()
}

fn without_ptp() -> Report {
    Report {
        ptp: Default::default(),
        ..full_report("x")
    }
}

#[test]
fn every_panel_fits_80_by_24_even_with_advice() {
    let screen = draw(&without_ptp(), 80, 24).join("\n");
    for text in [
        "no-pulse. Check",
        "-250.087 µs",
        "Survey",
        "Output",
        "1.55 ms",
        "Sky",
        "dB-Hz",
        "Offset, last 10 s",
        "Events",
        "q quit",
    ] {
        assert!(screen.contains(text), "{text}\n{screen}");
    }
}

#[test]
fn a_dispute_and_its_commands_fit_80_by_24() {
    let screen = draw(&disputed_report("x"), 80, 24).join("\n");
    for text in [
        "400 ms behind",
        "2 h 12 min",
        "systemctl",
        "Second",
        "q quit",
    ] {
        assert!(screen.contains(text), "{text}\n{screen}");
    }
}

#[test]
fn any_size_shows_the_verdict_and_no_control_character() {
    let mut extreme = disputed_report(HOSTILE);
    extreme.dispute.as_mut().unwrap().size_ns = i64::MIN;
    extreme.recent_offsets_ns = vec![Some(i64::MIN), None, Some(i64::MAX)];
    for report in [extreme, Report::default()] {
        for width in [0, 1, 2, 9, 10, 20, 70, 71, 72, 80, 200] {
            for height in [0, 1, 2, 3, 5, 11, 12, 13, 19, 20, 21, 24, 60] {
                let rows = draw(&report, width, height);
                assert!(!rows.concat().contains(char::is_control));
                if width >= 20 && height > 0 && report.reason.is_some() {
                    assert!(rows[0].starts_with(" Withholding"), "{width}x{height}");
                }
            }
        }
    }
}

#[test]
fn the_sky_has_north_up_and_east_right() {
    let mut report = without_ptp();
    let satellites = &mut report.receiver.sky.as_mut().unwrap().satellites;
    satellites.truncate(3);
    for (satellite, place) in satellites
        .iter_mut()
        .zip([(71, 90, 0), (72, 20, 0), (73, 20, 90)])
    {
        (satellite.id, satellite.elevation_deg, satellite.azimuth_deg) =
            (place.0, Some(place.1), Some(place.2));
    }
    let rows = draw(&report, 120, 40);
    let find = |id: &str| {
        let column = |row: &String| Some(row[..row.find(id)?].chars().count());
        let mut places = rows
            .iter()
            .enumerate()
            .filter_map(|(y, row)| Some((column(row)?, y)));
        places.find(|&(x, _)| x > 60).unwrap()
    };
    let (zenith, north, east) = (find("71"), find("72"), find("73"));
    assert!(north.0 == zenith.0 && north.1 < zenith.1, "{rows:#?}");
    assert!(east.1 == zenith.1 && east.0 > zenith.0, "{rows:#?}");
}

#[test]
fn an_old_value_shows_its_age_first() {
    let mut report = without_ptp();
    report.receiver.fix.as_mut().unwrap().age_seconds = 75.0;
    let rows = draw(&report, 30, 24);
    assert!(
        rows.iter()
            .any(|row| row.starts_with("Fix      1 min 15 s ago: yes")),
        "{rows:#?}"
    );
}
