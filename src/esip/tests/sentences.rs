use super::seeded;
use crate::esip::*;
use crate::time::Label;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::mem::discriminant;

const RMC: &str = "GNRMC,012344.000,A,3442.8266,N,13520.1233,E,0.00,0.00,191132,,,D,V";
const GGA: &str = "GPGGA,025411.516,3442.8146,N,13520.1090,E,1,11,0.8,24.0,M,36.7,M,,";
const GLL: &str = "GPGLL,3442.8146,N,13520.1090,E,025411.516,A,A";
const GNS: &str = "GNGNS,004457.000,3442.8266,N,13520.1235,E,DDN,22,0.5,40.6,36.7,,,V";
const ZDA: &str = "GPZDA,014811.000,13,09,2013,+00,00";
const TPS1: &str = "PERDCRW,TPS1,20120303062722,2,20120701000000,+15,+16,2";
const PERIODIC: [&str; 12] = [
    RMC,
    GGA,
    GLL,
    GNS,
    ZDA,
    TPS1,
    "GNGSA,A,3,09,15,26,05,24,21,08,02,29,28,18,10,0.8,0.5,0.5,1",
    "GPGSV,4,1,14,15,67,319,52,09,63,068,53,26,45,039,50,05,44,104,49,1",
    "GNVTG,0.00,T,,M,0.00,N,0.00,K,D",
    "PERDCRX,TPS2,1,2,0,200,+001000,0,0,0005,+0.000,1000",
    "PERDCRY,TPS3,3,0049,015,084533,000000,0,0,00,0x20001300",
    "PERDCRZ,TPS4,7,1,1,+000000,-000002,+009999,+059054,+00731,880000,0x54,0xA6",
];

fn zda_utc(fields: &str) -> Option<Label> {
    match Sentence::parse(&format!("GPZDA,{fields}")) {
        Sentence::Zda(zda) => zda.utc(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_zone_of_zda_is_undone() {
    for (fields, utc) in [
        ("104811.000,13,09,2013,+09,00", "2013-09-13T01:48:11"),
        ("221811.000,12,09,2013,-03,30", "2013-09-13T01:48:11"),
        ("011811.000,13,09,2013,-00,30", "2013-09-13T01:48:11"),
        ("021811.000,13,09,2013,+00,30", "2013-09-13T01:48:11"),
        ("014811,13,09,2013,,", "2013-09-13T01:48:11"),
        ("025960.000,01,01,2017,+03,00", "2016-12-31T23:59:60"),
        ("202960.000,31,12,2016,-03,30", "2016-12-31T23:59:60"),
    ] {
        assert_eq!(zda_utc(fields).unwrap().to_string(), utc, "{fields}");
    }
    assert_eq!(zda_utc(",,,,,"), None);
}

#[test]
fn only_a_position_from_satellites_is_a_fix() {
    for (body, fix) in [
        (RMC, Some(true)),
        (&RMC.replace(",A,", ",V,"), Some(false)),
        (&RMC.replace(",D,", ",N,"), Some(false)),
        (&RMC.replace(",D,", ",E,"), Some(false)),
        ("GPRMC,,V,,,,,,,,,,N", Some(false)),
        (GGA, Some(true)),
        (&GGA.replace(",E,1,", ",E,0,"), Some(false)),
        (&GGA.replace(",E,1,", ",E,6,"), Some(false)),
        (GLL, Some(true)),
        (&GLL.replace(",A,A", ",V,N"), Some(false)),
        (GNS, Some(true)),
        (&GNS.replace("DDN", "NAN"), Some(true)),
        (&GNS.replace("DDN", "NNN"), Some(false)),
        (ZDA, None),
        (TPS1, None),
    ] {
        assert_eq!(Sentence::parse(body).has_fix(), fix, "{body}");
    }
}

#[test]
fn a_garbled_field_is_named_and_never_guessed() {
    for (body, field) in [
        ("PERDCRW,TPS1,20120303062722,2,2012070115,+16,2", 4),
        ("PERDCRW,TPS1,20120303062722,2,20120701000000,+15,+16", 7),
        ("PERDCRW,TPS9", 1),
        (&TPS1.replace("20120303", "20120230"), 2),
        (&TPS1.replace("062722", "062761"), 2),
        (&TPS1.replace(",+15", ","), 5),
        (&TPS1.replace("+15", "+271"), 5),
        ("GPZDA,014811.000,13,09,2013", 5),
        (&ZDA.replace("2013", "13"), 4),
        (&ZDA.replace("+00", "+24"), 5),
        (&ZDA.replace("0148", "2448"), 1),
        (&RMC.replace("3442", "3472"), 3),
        (&RMC.replace("3442", "9142"), 3),
        (&RMC.replace(",N,", ",E,"), 4),
        (&RMC.replace("191132", "311132"), 9),
        (&GNS.replace("40.6", "NaN"), 9),
        (&GGA.replace("24.0,M", "24.0,F"), 10),
        ("PERDACK,PERDAPI,,PPS", 2),
        ("PERDAPI,FREQ,1,ten", 3),
    ] {
        let expected = Sentence::Malformed(Malformed {
            body: body.into(),
            field,
        });
        assert_eq!(Sentence::parse(body), expected);
    }
}

#[test]
fn the_burst_is_periodic_even_with_fields_appended() {
    for body in PERIODIC {
        for appended in ["", ",x", ",7,8,9"] {
            assert!(
                Sentence::parse(&format!("{body}{appended}")).is_periodic(),
                "{body}{appended}"
            );
        }
    }
    for body in [
        "PERDACK,PERDSYS,125,VERSION",
        "PERDCRQ,1,1,,",
        &RMC.replace("GNRMC", "PGRMC"),
    ] {
        assert!(!Sentence::parse(body).is_periodic(), "{body}");
    }
}

#[test]
fn gclk_accuracy_is_read_only_from_the_layout_that_has_it() {
    for (fields, accurate) in [
        (
            "2,1,1,+000000,+000000,+000100,+000000,000000,870005,0x00,0x00",
            Some(true),
        ),
        (
            "1,1,0,+000000,+000000,+000000,+000100,000000,870005,0x00,0x00",
            Some(false),
        ),
        (
            "3,0,00,01,+000000003,+00000,0000,0259200,086400,0000000",
            None,
        ),
    ] {
        let Sentence::Tps4(tps4) = Sentence::parse(&format!("PERDCRZ,TPS4,{fields}")) else {
            panic!("{fields}");
        };
        assert_eq!(tps4.gclk_accurate(), accurate);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn tps1_gives_back_what_was_written(
        seconds in 935_280_000..4_102_444_800_i64,
        (status, pulse) in any::<(u8, u8)>(),
        (present, future) in (-31..=32_i8, -31..=32_i8),
    ) {
        let stamp = Label::from_unix(seconds).to_string().replace(['-', 'T', ':'], "");
        let body = format!("PERDCRW,TPS1,{stamp},{status},{stamp},{present:+03},{future:+03},{pulse}");
        let Sentence::Tps1(tps1) = Sentence::parse(&body) else { panic!("{body}") };
        prop_assert_eq!((tps1.label.unix(), tps1.leap_date), (seconds, Some(tps1.label)));
        prop_assert_eq!((tps1.time_status.into(), tps1.pps_status.into()), (status, pulse));
        prop_assert_eq!((tps1.present_leap, tps1.future_leap), (present, future));
    }

    #[test]
    fn any_zone_is_undone(utc in 935_280_000..4_102_444_800_i64, zone in -1439..=1439_i64) {
        let local = Label::from_unix(utc + zone * 60).to_string().replace(':', "");
        let [year, month, day, time] = local.split(['-', 'T']).collect::<Vec<_>>()[..] else {
            panic!("{local}")
        };
        let (sign, hours, minutes) = (if zone < 0 { '-' } else { '+' }, zone.abs() / 60, zone.abs() % 60);
        let fields = format!("{time}.000,{day},{month},{year},{sign}{hours:02},{minutes:02}");
        prop_assert_eq!(zda_utc(&fields), Some(Label::from_unix(utc)));
    }

    #[test]
    fn numbers_equal_those_of_the_standard_library(number in "-?[0-9]{1,7}(\\.[0-9]{0,7})?") {
        let Sentence::Gns(gns) = Sentence::parse(&GNS.replace("40.6", &number)) else {
            panic!("{number}")
        };
        prop_assert_eq!(gns.altitude_m, number.parse().ok());
    }

    #[test]
    fn odd_fields_keep_the_kind_or_the_text(
        body in select(&PERIODIC[..]),
        changes in vec((any::<Index>(), "[-+]?[0-9.]{0,22}|\\PC{0,8}"), 1..3),
    ) {
        let mut fields: Vec<_> = body.split(',').collect();
        for (place, text) in &changes {
            let place = 1 + place.index(fields.len() - 1);
            fields[place] = text;
        }
        let changed = fields.join(",");
        match Sentence::parse(&changed) {
            Sentence::Malformed(malformed) => prop_assert_eq!(malformed.body, changed),
            other => prop_assert_eq!(discriminant(&other), discriminant(&Sentence::parse(body))),
        }
    }
}
