use crate::esip::tests::seeded;
use crate::esip::*;
use crate::time::Label;
use proptest::prelude::*;
use proptest::sample::{Index, select};

fn hold(latitude: f64, longitude: f64, altitude_m: f64) -> Command {
    Command::Survey(Survey {
        mode: PositionMode::Hold,
        thresholds: Some(SurveyThresholds::default()),
        position: Some(Position {
            latitude,
            longitude,
            altitude_m,
        }),
    })
}

fn cr_out(letters: &str, rate: u8) -> Command {
    Command::CrOut {
        letters: letters.into(),
        rate,
    }
}

fn manual_examples() -> Vec<(&'static str, Command)> {
    use SystemMode::{Off, Use};
    let gnss = Gnss {
        talker: TalkerMode::Auto,
        gps: Use,
        glonass: Use,
        galileo: Off,
        qzss: Use,
        sbas: Use,
    };
    let prohibited = Some(SatelliteMasks {
        gps: 0x92,
        glonass: 1,
        sbas: 0x20000,
        ..Default::default()
    });
    let mask = FixMask {
        elevation_deg: 10,
        snr_dbhz: 37,
        prohibited,
    };
    let pps = Pps {
        pps_type: PpsType::Legacy,
        mode: PpsMode::Always,
        period: PpsPeriod::OneSecond,
        width_ms: 200,
        cable_delay_ns: 0,
        polarity: Polarity::Rising,
        accuracy_threshold_ns: Some(25),
    };
    let time = Label::new(2020, 11, 24, 2, 13, 22).unwrap();
    let thresholds = Some(SurveyThresholds {
        sigma_m: 10,
        minutes: 1440,
    });
    let survey = Survey {
        mode: PositionMode::SelfSurvey,
        thresholds,
        position: None,
    };
    let freq = Freq {
        output: true,
        hertz: 10_000_000,
        shape: None,
    };
    let def_ls = Command::DefLs {
        seconds: 16,
        mode: Some(LeapMode::Auto),
    };
    let backup = FlashBackup {
        freq: true,
        defls: true,
        timealign: false,
        others: 0,
    };
    vec![
        ("$PERDAPI,GNSS,AUTO,2,2,0,2,2*41", Command::Gnss(gnss)),
        ("$PERDAPI,GNSS,QUERY*18", Command::Query(Query::Gnss)),
        (
            "$PERDAPI,FIXMASK,USER,10,0,37,0,0x92,0x01,0x00,0x00,0x20000*50",
            Command::FixMask(mask),
        ),
        ("$PERDAPI,FIXMASK,QUERY*52", Command::Query(Query::FixMask)),
        ("$PERDAPI,PPS,LEGACY,1,0,200,0,0,25*29", Command::Pps(pps)),
        (
            "$PERDAPI,RESTART,COLD*08",
            Command::Restart(RestartMode::Cold),
        ),
        ("$PERDAPI,TIME,021322,24,11,2020*64", Command::Time(time)),
        (
            "$PERDAPI,TIMEZONE,0,9,0*69",
            Command::TimeZone { minutes: 540 },
        ),
        ("$PERDAPI,SURVEY,1,10,1440*74", Command::Survey(survey)),
        // The manual prints altitude 31.5 with the checksum that belongs to 31.
        (
            "$PERDAPI,SURVEY,3,0,0,37.7870,-122.4510,31*48",
            hold(37.787, -122.451, 31.0),
        ),
        (
            "$PERDAPI,SURVEY,3,0,0,37.7870,-122.4510,31.5*53",
            hold(37.787, -122.451, 31.5),
        ),
        ("$PERDAPI,FREQ,1,10000000*47", Command::Freq(freq)),
        ("$PERDAPI,FREQ,QUERY*11", Command::Query(Query::Freq)),
        ("$PERDAPI,DEFLS,16,AUTO*27", def_ls),
        (
            "$PERDAPI,TIMEALIGN,2*31",
            Command::TimeAlign(Alignment::UtcUsno),
        ),
        ("$PERDAPI,FLASHBACKUP,0x03*4E", Command::FlashBackup(backup)),
        ("$PERDAPI,CROUT,W,1*4E", cr_out("W", 1)),
        ("$PERDAPI,CROUT,XZ,3*19", cr_out("XZ", 3)),
        ("$PERDAPI,CROUT,W,0*4F", cr_out("W", 0)),
        ("$PERDAPI,CROUT,N,1*57", cr_out("N", 1)),
        ("$PERDAPI,CROUT,X,0*40", cr_out("X", 0)),
        ("$PERDSYS,VERSION*2C", Command::Version),
        ("$PERDSYS,GPIO*67", Command::Gpio),
    ]
}

#[test]
fn the_manuals_examples_are_written_and_read_to_the_byte() {
    for (line, command) in manual_examples() {
        assert_eq!(frame(&command.body().unwrap()), format!("{line}\r\n"));
        assert_eq!(Command::parse(&line[1..line.len() - 3]), Ok(command));
    }
}

#[test]
fn values_without_an_example_follow_the_manuals_tables() {
    let backup = |freq, timealign| {
        Command::FlashBackup(FlashBackup {
            freq,
            defls: false,
            timealign,
            others: 0,
        })
    };
    let zda = Command::NmeaOut {
        sentence: NmeaType::Zda,
        interval_seconds: 1,
    };
    for (body, command) in [
        ("PERDCFG,NMEAOUT,ZDA,1", zda),
        ("PERDCFG,UART1,115200", Command::Uart1 { baud: 115_200 }),
        (
            "PERDAPI,EXTENDGSA,16",
            Command::ExtendGsa { satellites: 16 },
        ),
        ("PERDAPI,TIMEALIGN,1", Command::TimeAlign(Alignment::Gps)),
        ("PERDAPI,TIMEALIGN,3", Command::TimeAlign(Alignment::UtcSu)),
        (
            "PERDAPI,TIMEZONE,1,0,30",
            Command::TimeZone { minutes: -30 },
        ),
        ("PERDAPI,FLASHBACKUP,0x01", backup(true, false)),
        ("PERDAPI,FLASHBACKUP,0x04", backup(false, true)),
    ] {
        assert_eq!(command.body().as_deref(), Ok(body));
        assert_eq!(Command::parse(body), Ok(command));
    }
}

/// A body with `#` for one number, the number's name, and its range in the manual, or on a sibling.
const RANGES: [(&str, &str, i64, i64); 26] = [
    ("PERDAPI,GNSS,GN,2,2,0,2,#", "SBAS mode", 0, 4),
    ("PERDAPI,FIXMASK,USER,#,0,0,0", "elevation mask", 0, 90),
    ("PERDAPI,FIXMASK,USER,0,0,#,0", "signal mask", 0, 90),
    ("PERDAPI,PPS,GCLK,#,0,200,0,0", "mode", 0, 4),
    ("PERDAPI,PPS,GCLK,1,#,200,0,0", "period", 0, 1),
    ("PERDAPI,PPS,GCLK,1,0,#,0,0", "pulse width", 1, 500),
    (
        "PERDAPI,PPS,GCLK,1,0,200,#,0",
        "cable delay",
        -100_000,
        100_000,
    ),
    ("PERDAPI,PPS,GCLK,1,0,200,0,#", "polarity", 0, 1),
    (
        "PERDAPI,PPS,GCLK,1,0,200,0,0,#",
        "accuracy threshold",
        5,
        9999,
    ),
    ("PERDAPI,TIME,000000,#,1,2030", "day", 1, 31),
    ("PERDAPI,TIME,235959,1,#,2030", "month", 1, 12),
    ("PERDAPI,TIME,000000,1,1,#", "year", 2013, 2099),
    ("PERDAPI,TIMEZONE,#,3,30", "sign", 0, 1),
    ("PERDAPI,TIMEZONE,1,#,59", "hour", 0, 23),
    ("PERDAPI,TIMEZONE,0,23,#", "minute", 0, 59),
    ("PERDAPI,SURVEY,#", "position mode", 0, 3),
    ("PERDAPI,SURVEY,2,#,0", "sigma threshold", 0, 255),
    ("PERDAPI,SURVEY,2,0,#", "time threshold", 0, 10_080),
    ("PERDAPI,SURVEY,3,0,0,#.0000,0.0000,0", "latitude", -90, 90),
    (
        "PERDAPI,SURVEY,3,0,0,0.0000,#.0000,0",
        "longitude",
        -180,
        180,
    ),
    (
        "PERDAPI,SURVEY,3,0,0,0.0000,0.0000,#",
        "altitude",
        -1000,
        18_000,
    ),
    ("PERDAPI,FREQ,0,#", "frequency", 10, 40_000_000),
    ("PERDAPI,FREQ,1,4000,#,0", "duty cycle", 10, 90),
    ("PERDAPI,FREQ,1,4000,50,#", "phase offset", 0, 99),
    ("PERDAPI,DEFLS,#,FIXED", "default leap count", 0, 32),
    ("PERDAPI,EXTENDGSA,#", "number of satellites", 12, 16),
];

#[test]
fn each_range_ends_where_the_manual_says() {
    for (template, name, min, max) in RANGES {
        let body = |value: i64| template.replace('#', &value.to_string());
        for value in [min, max] {
            assert_eq!(
                Command::parse(&body(value)).and_then(|c| c.body()),
                Ok(body(value))
            );
        }
        for value in [min - 1, max + 1, max + (1 << 32)] {
            let message = Command::parse(&body(value)).unwrap_err().to_string();
            assert!(
                message.contains(&format!(": {name} must be {min} to {max}")),
                "{message}"
            );
        }
    }
}

#[test]
fn refusals_say_what_is_wrong() {
    for (body, words) in [
        ("PERDAPI,GNSS,AUTO,0,0,0,0,2", "at least one of GPS"),
        ("PERDAPI,GNSS,AUTO,0,0,0,0,1", "at least one of GPS"),
        ("PERDAPI,GNSS,AUTO,0,0,0,0,0", "at least one of GPS"),
        (
            "PERDAPI,GNSS,AUTO,1,2,0,2,2",
            "GPS mode must be 0 (off) or 2",
        ),
        (
            "PERDAPI,GNSS,AUTO,2,2,1,2,2",
            "Galileo mode must be 0 (off) or 2",
        ),
        (
            "PERDAPI,FIXMASK,USER,0,0,0,0,0,0,0,0x80,0",
            "QZSS mask must be 0x00 to 0x7F",
        ),
        ("PERDAPI,PPS,LEGACY,1,0,200,0,1", "only GCLK can fall"),
        (
            "PERDAPI,PPS,LEGACY,1,0",
            "pulse width must be 1 to 500 ms, not missing",
        ),
        ("PERDAPI,PPS,QUERY", "type must be LEGACY, GCLK or VCLK"),
        ("PERDAPI,RESTART,cold", "one of HOT, WARM, COLD, FACTORY"),
        (
            "PERDAPI,TIME,000000,29,2,2031",
            "month 2 of 2031 has no day 29",
        ),
        ("PERDAPI,TIME,235960,31,12,2016", "000000 to 235959"),
        ("PERDAPI,SURVEY,2,0,0,1,1,1", "only with position mode 3"),
        ("PERDAPI,TIMEALIGN,0", "mode must be 1 to 5"),
        ("PERDAPI,TIMEALIGN,2,2", "too many fields"),
        ("PERDAPI,FLASHBACKUP,0x800", "mask must be 0x00 to 0x7FF"),
        ("PERDAPI,CROUT,Q,1", "letters MNWXYZ"),
        ("PERDAPI,CROUT,WM,2", "rate of M and N must be 0 to 1"),
        (
            "PERDCFG,UART1,230400",
            "one of 4800, 9600, 19200, 38400, 57600, 115200",
        ),
        ("PERDCFG,PPS,1", "is not a GT-87 command"),
    ] {
        let message = Command::parse(body).unwrap_err().to_string();
        assert!(message.contains(words), "{body}: {message}");
    }
    assert!(hold(f64::NAN, 0.0, 0.0).body().is_err());
    assert!(Command::TimeZone { minutes: i16::MIN }.body().is_err());
    assert!(
        Command::Time(Label::new(2016, 12, 31, 23, 59, 60).unwrap())
            .body()
            .is_err()
    );
}

#[test]
fn a_position_is_rounded_and_has_no_negative_zero() {
    let fine = hold(-0.000_000_04, 10.123_456_78, -0.04);
    assert_eq!(
        fine.body().unwrap(),
        "PERDAPI,SURVEY,3,0,0,0.0000000,10.1234568,0"
    );
    let coarse = fine.coarser().unwrap();
    assert_eq!(
        coarse.body().unwrap(),
        "PERDAPI,SURVEY,3,0,0,0.0000,10.1235,0"
    );
    assert_eq!(coarse.coarser(), None);
}

#[test]
fn the_pulse_as_shown_can_be_sent_back() {
    let Sentence::Tps2(shown) =
        Sentence::parse("PERDCRX,TPS2,1,1,0,200,-000150,0,0,0023,-1.178,0000")
    else {
        panic!("not TPS2");
    };
    let body = Command::Pps(crate::esip::Model::GT_87.pulse(&shown))
        .body()
        .unwrap();
    assert_eq!(body, "PERDAPI,PPS,LEGACY,1,0,200,-150,0");
}

#[test]
fn an_acknowledgement_belongs_to_one_kind_of_command() {
    let ack = |body| match Sentence::parse(body) {
        Sentence::Ack(ack) => ack,
        other => panic!("{other:?}"),
    };
    assert!(Command::Version.is_answered_by(&ack("PERDACK,PERDSYS,125,VERSION")));
    assert!(!Command::Gpio.is_answered_by(&ack("PERDACK,PERDSYS,125,VERSION")));
    assert!(!Command::Version.is_answered_by(&ack("PERDACK,PERDAPI,125,VERSION")));
    assert!(Command::Query(Query::Freq).is_answered_by(&ack("PERDACK,PERDAPI,-1,FREQ")));
    assert!(ack("PERDACK,PERDAPI,0,FREQ").accepted());
    assert!(!ack("PERDACK,PERDAPI,-1,FREQ").accepted());
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_value_in_range_survives_the_round_trip(range in select(&RANGES[..]), step: Index) {
        let (template, _, min, max) = range;
        let value = min + step.index((max - min + 1) as usize) as i64;
        let body = template.replace('#', &value.to_string());
        let command = Command::parse(&body).unwrap();
        prop_assert_eq!(Sentence::parse(&body), Sentence::Answer(command.clone()));
        prop_assert_eq!(command.body(), Ok(body));
    }

    #[test]
    fn a_position_arrives_as_rounded(
        (latitude, longitude, altitude_m) in (-90.0..=90.0, -180.0..=180.0, -1000.0..=18_000.0),
    ) {
        let sent = hold(latitude, longitude, altitude_m).body().unwrap();
        let rounded = Position { latitude, longitude, altitude_m }.rounded();
        prop_assert!((rounded.latitude - latitude).abs() <= 0.000_000_05);
        prop_assert_eq!(Command::parse(&sent), Ok(hold(rounded.latitude, rounded.longitude, rounded.altitude_m)));
    }

    #[test]
    fn an_odd_field_is_refused_in_printable_words_or_sent_unchanged_in_meaning(
        (line, _) in select(manual_examples()),
        place: Index,
        text in "[-+]?[0-9]{0,3}|(?s:.){0,5}",
    ) {
        let mut fields: Vec<_> = line[1..line.len() - 3].split(',').collect();
        let place = place.index(fields.len());
        fields[place] = &text;
        match Command::parse(&fields.join(",")) {
            Ok(command) => prop_assert_eq!(Command::parse(&command.body().unwrap()), Ok(command)),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }
}
