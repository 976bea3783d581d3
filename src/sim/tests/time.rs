use super::{Bench, JUNE};
use crate::sim::{Labels, LeapSign, Options, Receiver};

/// 2027-01-01T00:00:00Z
const NEW_YEAR: i64 = 1_798_761_600;

#[test]
fn a_burst_names_the_next_pulse_unless_told_otherwise() {
    let heard = Bench::locked().second();
    assert_eq!(heard.step.truth.unix, JUNE);
    assert_eq!(
        heard.sentence("PERDCRW"),
        "PERDCRW,TPS1,20270601000001,2,00000000000000,+18,+18,2"
    );
    assert_eq!(
        heard.sentence("GPZDA"),
        "GPZDA,000001.000,01,06,2027,+00,00"
    );
    assert_eq!(heard.field("GNRMC", 1), "000001.000");
    assert_eq!(heard.field("GNRMC", 9), "010627");

    let options = Options {
        labels: Labels::Previous,
        ..Options::default()
    };
    assert_eq!(
        Bench(Receiver::new(JUNE, options)).second().label(),
        "20270601000000"
    );
}

#[test]
fn default_bursts_keep_their_order_size_and_timing_under_any_sky() {
    let mut bench = Bench::locked();
    for _ in 0..1100 {
        let heard = bench.second();
        assert_eq!(
            heard.addresses(),
            "GNRMC GNGNS GNGSA GPZDA GPGSV GLGSV PERDCRW PERDCRX PERDCRY PERDCRZ"
        );
        assert!((850..=1100).contains(&heard.text.len()));
        assert!((25_000_000..=75_000_000).contains(&heard.step.burst_delay_ns));
        assert!(heard.step.truth.healthy);
        assert_eq!(heard.step.pulse.unwrap().error_ns, 0);
        bench.0.skip(59);
    }
}

#[test]
fn a_cold_start_goes_from_1999_through_two_seconds_fast_to_utc() {
    let options = Options {
        cold: true,
        seconds_to_fix: 10,
        seconds_to_confirm: 486,
        ..Options::default()
    };
    let mut bench = Bench(Receiver::new(JUNE, options));
    let first = bench.second();
    assert_eq!(
        first.sentence("PERDCRW"),
        "PERDCRW,TPS1,19990822000000,0,00000000000000,+16,+00,0"
    );
    assert_eq!(
        first.sentence("PERDCRY"),
        "PERDCRY,TPS3,2,1000,000,000000,028800,2,2,00,0x00000000"
    );
    assert_eq!((first.field("GNRMC", 2), first.step.pulse), ("V", None));
    assert_eq!(bench.after(9).label(), "19990822000009");

    let fixed = bench.second();
    assert_eq!(
        fixed.sentence("PERDCRW"),
        "PERDCRW,TPS1,20270601000013,1,00000000000000,+16,+00,1"
    );
    assert!(fixed.step.truth.locked && !fixed.step.truth.healthy);
    assert_eq!(bench.statuses(485), "1".repeat(485));
    let confirmed = bench.second();
    assert_eq!(confirmed.label(), "20270601000817");
    assert!(confirmed.step.truth.healthy);
}

#[test]
fn each_way_of_showing_a_leap() {
    for (how, expected) in [
        (
            "60",
            "235959+18+19 235960+18+19 000000+19+19 000001+19+19 000002+19+19",
        ),
        (
            "60-early",
            "235959+18+19 235960+19+19 000000+19+19 000001+19+19 000002+19+19",
        ),
        (
            "repeat-59",
            "235959+18+19 235959+19+19 000000+19+19 000001+19+19 000002+19+19",
        ),
        (
            "repeat-00",
            "235959+18+19 000000+18+19 000000+19+19 000001+19+19 000002+19+19",
        ),
        (
            "late-2",
            "235959+18+19 000000+18+19 000001+18+19 000002+18+19 000002+19+19",
        ),
        (
            "delete",
            "000000+17+17 000001+17+17 000002+17+17 000003+17+17 000004+17+17",
        ),
        (
            "delete,late-2",
            "235959+18+17 000000+18+17 000002+17+17 000003+17+17 000004+17+17",
        ),
    ] {
        let mut bench = Bench::at(NEW_YEAR - 2);
        bench.event(&format!("leap=2026-12-31,{how}"));
        let shown = [(); 5].map(|()| {
            let heard = bench.second();
            let counts = [5, 6].map(|field| heard.field("PERDCRW", field));
            assert_eq!(&heard.field("GPZDA", 1)[..6], &heard.label()[8..]);
            format!("{}{}", &heard.label()[8..], counts.concat())
        });
        assert_eq!(shown.join(" "), expected, "{how}");
    }
}

#[test]
fn the_truth_of_a_leap_does_not_depend_on_how_it_is_shown() {
    let truths = |how: &str| {
        let mut bench = Bench::at(NEW_YEAR - 2);
        bench.event(&format!("leap=2026-12-31,{how}"));
        [(); 4].map(|()| {
            let truth = bench.second().step.truth;
            (
                truth.unix - NEW_YEAR,
                truth.inserted,
                truth.gps_utc,
                truth.leap_today,
            )
        })
    };
    let (insert, delete) = (Some(LeapSign::Insert), Some(LeapSign::Delete));
    for how in ["60", "repeat-59", "repeat-00", "late-1200"] {
        assert_eq!(
            truths(how),
            [
                (-2, false, 18, insert),
                (-1, false, 18, insert),
                (-1, true, 19, insert),
                (0, false, 19, None)
            ]
        );
    }
    assert_eq!(
        truths("delete"),
        [
            (-2, false, 18, delete),
            (0, false, 17, None),
            (1, false, 17, None),
            (2, false, 17, None)
        ]
    );
}

#[test]
fn a_late_leap_is_unhealthy_for_as_long_as_labels_are_wrong() {
    let mut bench = Bench::at(NEW_YEAR - 2);
    bench.event("leap=2026-12-31,late-2");
    let healthy = [(); 5].map(|()| bench.second().step.truth.healthy);
    assert_eq!(healthy, [true, true, false, false, true]);
}

#[test]
fn the_announcement_matches_the_manuals_example() {
    // 2012-03-03T06:27:21Z
    let options = Options {
        gps_utc: 15,
        ..Options::default()
    };
    let mut bench = Bench(Receiver::new(1_330_756_041, options));
    let heard = bench.event("leap=2012-06-30").second();
    assert!(
        heard
            .text
            .contains("$PERDCRW,TPS1,20120303062722,2,20120701000000,+15,+16,2*09\r\n")
    );
    assert_eq!(heard.step.truth.leap_today, None);

    let hidden = bench.event("announce=off").second();
    assert!(
        hidden
            .sentence("PERDCRW")
            .ends_with(",00000000000000,+15,+15,2")
    );
    let phantom = bench.event("phantom-leap=2012-03-03").second();
    assert!(
        phantom
            .sentence("PERDCRW")
            .ends_with(",20120304000000,+15,+15,2")
    );
    assert!(bench.0.apply("leap=2012-03-02".parse().unwrap()).is_err());
}

#[test]
fn a_second_leap_builds_on_the_first() {
    let mut bench = Bench::at(NEW_YEAR - 2);
    bench.event("leap=2026-12-31").after(4);
    let heard = bench.event("leap=2027-06-30").second();
    assert_eq!(
        heard.sentence("PERDCRW"),
        "PERDCRW,TPS1,20270101000002,2,20270701000000,+19,+20,2"
    );
}

#[test]
fn alignment_and_zone() {
    let mut bench = Bench::locked();
    let gps = bench.send("PERDAPI,TIMEALIGN,1").second();
    assert_eq!(
        gps.sentence("PERDCRW"),
        "PERDCRW,TPS1,20270601000019,1,00000000000000,+18,+18,1"
    );
    let moscow = bench.send("PERDAPI,TIMEALIGN,3").second();
    assert_eq!(
        moscow.sentence("PERDCRW"),
        "PERDCRW,TPS1,20270601000002,2,00000000000000,+18,+18,3"
    );
    assert_eq!(
        moscow.sentence("GPZDA"),
        "GPZDA,030002.000,01,06,2027,+03,00"
    );

    bench.send("$PERDAPI,TIMEALIGN,2*31");
    let west = bench.send("PERDAPI,TIMEZONE,1,3,30").second();
    assert_eq!(west.sentence("GPZDA"), "GPZDA,203003.000,31,05,2027,-03,30");
    assert_eq!(west.label(), "20270601000003");
    let slightly = bench.send("PERDAPI,TIMEZONE,1,0,30").second();
    assert_eq!(
        slightly.sentence("GPZDA"),
        "GPZDA,233004.000,31,05,2027,-00,30"
    );
}

#[test]
fn from_august_2032_a_lost_backup_means_2012_until_time_is_given() {
    // 2032-08-15T00:00:00Z
    const ROLLOVER: i64 = 1_976_140_800;
    let mut before = Bench::at(ROLLOVER - 100);
    assert_eq!(
        before.event("power-loss").after(159).label(),
        "20320815000059"
    );
    assert_eq!(
        before.event("power-cycle").after(20).label(),
        "20320815000119"
    );

    let mut after = Bench::at(ROLLOVER);
    let rolled = after.event("power-loss").after(20);
    assert_eq!(rolled.label(), "20121230000020");
    assert!(rolled.step.truth.locked && !rolled.step.truth.healthy);
    let mended = after.send("PERDAPI,TIME,021322,24,11,2032").second();
    assert_eq!(mended.label(), "20320815000021");
    after.event("power-loss").after(20);
    assert_eq!(
        after.event("glonass-date").second().label(),
        "20320815000042"
    );
}

#[test]
fn time_sets_the_clock_only_before_a_fix() {
    let options = Options {
        cold: true,
        ..Options::default()
    };
    let mut bench = Bench(Receiver::new(JUNE, options));
    let heard = bench.send("$PERDAPI,TIME,021322,24,11,2020*64").second();
    assert_eq!(heard.label(), "20201124021323");
    assert_eq!(bench.after(9).label(), "20270601000010");
}
