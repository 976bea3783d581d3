//! The bench fails on any wrong sample, so these only have to stage the changes.

use super::{Bench, NOTHING, Wire};
use crate::receiver::{PositionFiles, SetupState};
use crate::sim::Options;

const SCALES: [(&str, u8); 3] = [("gps", 1), ("utc-usno", 2), ("utc-su", 3)];

#[test]
fn every_alignment_found_becomes_every_alignment_wanted_without_a_wrong_sample() {
    for ((_, found), (scale, wanted)) in SCALES
        .into_iter()
        .flat_map(|found| SCALES.map(|wanted| (found, wanted)))
    {
        for trouble in ["obey", "slow-commands=on", "lose-ack=TIMEALIGN", "refuse=1"] {
            for (seconds_before, answers_first) in [(0, false), (0, true), (20, false), (20, true)]
            {
                let case = format!("{found} to {wanted}, {trouble}, after {seconds_before} s");
                let mut bench = Bench::new(&[&format!("--time-align={scale}")]);
                bench.wire.answers_first = answers_first;
                bench.run(seconds_before);
                bench
                    .event(trouble)
                    .event(&format!("command=PERDAPI,TIMEALIGN,{found}"));
                let sent = bench.run(30);
                assert!(sent.len() <= 2, "{case}: {sent:?}");
                assert!(
                    sent.iter()
                        .all(|body| *body == format!("PERDAPI,TIMEALIGN,{wanted}")),
                    "{case}"
                );
                assert!(bench.serves_every_second(), "{case}");
                assert_eq!(bench.run(70), NOTHING, "{case}");
                // TPS1 ends in what the pulse follows.
                assert!(
                    bench
                        .wire
                        .sentence("PERDCRW")
                        .contains(&format!(",{wanted}*")),
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn an_operators_change_of_alignment_stands_and_gives_no_wrong_sample() {
    let mut bench = Bench::new(&[]);
    bench.run(10);
    for code in [3, 1, 3, 2, 1, 2] {
        let command = format!("PERDAPI,TIMEALIGN,{code}");
        assert_eq!(bench.client(&command).run(20), [command.as_str()]);
        assert!(bench.serves_every_second(), "{command}");
    }
}

#[test]
fn gps_alignment_that_cannot_be_changed_is_never_served() {
    let mut bench = Bench::new(&[]);
    bench
        .event("command=PERDAPI,TIMEALIGN,1")
        .event("refuse=TIMEALIGN");
    assert_eq!(bench.run(600).len(), 3);
    assert_eq!(bench.samples, 0);
    assert_eq!(bench.report().failed_settings, ["time-align"]);
}

#[test]
fn a_cold_start_gets_one_timealign_and_only_after_its_first_fix() {
    let options = Options {
        cold: true,
        seconds_to_fix: 300,
        seconds_to_confirm: 486,
        ..Options::default()
    };
    let mut bench = Bench::on(Wire::new(options), PositionFiles::default(), &[]);
    assert_eq!(bench.run(299), NOTHING);
    assert_eq!(bench.run(600), ["PERDAPI,TIMEALIGN,2"]);
    assert_eq!(bench.report().state, SetupState::Done);
    assert!(bench.serves_every_second());
}

#[test]
fn losing_the_sky_is_no_cause_for_timealign() {
    let mut bench = Bench::new(&[]);
    bench.run(10);
    assert_eq!(bench.event("antenna-loss").run(100), NOTHING);
    assert_eq!(bench.event("antenna-return").run(100), NOTHING);
}

#[test]
fn gps_alignment_is_made_known_again_after_every_restart() {
    let mut bench = Bench::new(&["--time-align=gps"]);
    bench.run(20);
    for restart in [
        "power-loss",
        "power-cycle",
        "restart=cold",
        "power-loss",
        "restart=hot",
    ] {
        assert_eq!(
            bench.event(restart).run(20),
            ["PERDAPI,TIMEALIGN,1"],
            "{restart}"
        );
        assert!(bench.serves_every_second(), "{restart}");
    }
}

/// The table for the pulse in section 6.1.10 of the manual.
#[test]
fn an_alignment_that_the_manual_marks_ng_draws_one_warning() {
    let (gps, glonass, both) = ("2,0,0,2,2", "0,2,0,0,0", "2,2,0,2,2");
    for (scale, not_good) in [
        ("gps", None),
        ("utc-usno", Some(glonass)),
        ("utc-su", Some(gps)),
    ] {
        for (systems, silenced) in [gps, glonass, both]
            .into_iter()
            .flat_map(|it| [(it, "GNS"), (it, "GSA")])
        {
            let mut bench = Bench::new(&[&format!("--time-align={scale}")]);
            bench.event(&format!("command=PERDCFG,NMEAOUT,{silenced},0"));
            bench
                .event(&format!("command=PERDAPI,GNSS,AUTO,{systems}"))
                .run(120);
            let count = usize::from(not_good == Some(systems));
            assert_eq!(bench.setup.cautions().len(), count, "{scale} on {systems}");
            assert_eq!(bench.warnings.len(), count, "{:?}", bench.warnings);
            assert!(
                bench
                    .warnings
                    .iter()
                    .all(|warning| warning.contains(&format!("is {scale}")))
            );
            bench
                .event(&format!("command=PERDAPI,GNSS,AUTO,{both}"))
                .run(120);
            assert_eq!(bench.setup.cautions(), []);
        }
    }
}
