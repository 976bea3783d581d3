//! The simulator's antenna is 40.6 m above sea level, which is there 36.7 m above the ellipsoid.

use super::Site;
use crate::base::exit::Code;
use crate::client::receiver::tests::NOTES;
use crate::sim::Options;

fn hold(site: &Site, rest: &str) -> (f64, String) {
    NOTES.take();
    let result = site
        .run(&format!("--hold 34.7138,135.3354,{rest}"))
        .expect(rest);
    (result["altitude_m"].as_f64().unwrap(), NOTES.take())
}

#[test]
fn a_height_of_the_other_kind_is_held_with_a_warning() {
    for (given, held, warning) in [
        ("40.6", 40.6, None),
        ("55", 55.0, None),
        ("3.9", 3.9, None),
        ("77.3", 77.3, Some("looks like an ellipsoidal height")),
        ("83.6", 83.6, Some("looks like an ellipsoidal height")),
        (
            "77.3 --force",
            77.3,
            Some("looks like an ellipsoidal height"),
        ),
        ("77.3 --ellipsoidal", 40.6, None),
        ("77.3HAE", 40.6, None),
        ("77.3 --ellipsoidal --force", 40.6, None),
        (
            "40.6 --ellipsoidal",
            3.9,
            Some("looks like a height above sea level"),
        ),
    ] {
        let site = Site::with(Options::default());
        let (altitude_m, notes) = hold(&site, given);
        assert_eq!(altitude_m, held, "{given}");
        assert_eq!(
            notes.contains(warning.unwrap_or("warning")),
            warning.is_some(),
            "{given}: {notes}"
        );
        assert_eq!(
            site.sent(),
            [format!("PERDAPI,SURVEY,3,0,0,34.7138,135.3354,{held}")]
        );
    }
}

#[test]
fn the_warnings_remedy_works_and_can_be_repeated() {
    let site = Site::fresh();
    hold(&site, "77.3");
    for commands in [2, 0] {
        let (altitude_m, notes) = hold(&site, "77.3 --ellipsoidal --replace");
        assert_eq!((altitude_m, site.sent().len()), (40.6, commands));
        assert!(!notes.contains("warning"), "{notes}");
    }
}

#[test]
fn a_refusal_names_the_likely_cause_and_a_conversion_needs_the_separation_at_that_place() {
    let site = Site::fresh();
    let given = "--hold 34.7138,135.3354,77.3";
    site.fails(
        &format!("{given} --position-tolerance 20m"),
        Code::DataErr,
        "own fix",
    );
    assert!(NOTES.take().contains("looks like an ellipsoidal height"));
    site.fails(
        "--hold 37.787,-122.451,0 --ellipsoidal --force",
        Code::DataErr,
        "only for its own position",
    );
    site.port.wire().quirks.edit = Some(|fields, _| {
        if fields[0].ends_with("GNS") {
            fields[10].clear();
        }
    });
    site.fails(
        &format!("{given} --ellipsoidal"),
        Code::Protocol,
        "no geoid separation",
    );
    assert!(site.sent().is_empty());
}

#[test]
fn a_height_that_is_known_to_be_above_sea_level_is_not_converted() {
    let site = Site::with(Options::default());
    hold(&site, "40.6");
    site.sent();
    let stored = site.state.path().join("position.json");
    for given in [stored.to_str().unwrap(), "34.7138,135.3354,40.6msl"] {
        let flags = format!("--force --ellipsoidal --hold {given}");
        site.fails(&flags, Code::Usage, "Leave out --ellipsoidal");
    }
    assert!(site.sent().is_empty());
}
