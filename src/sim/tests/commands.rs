use super::Bench;

#[test]
fn the_manuals_examples_are_accepted() {
    for example in [
        "$PERDAPI,GNSS,AUTO,2,2,0,2,2*41",
        "$PERDAPI,GNSS,QUERY*18",
        "$PERDAPI,FIXMASK,USER,10,0,37,0,0x92,0x01,0x00,0x00,0x20000*50",
        "$PERDAPI,FIXMASK,QUERY*52",
        "$PERDAPI,PPS,LEGACY,1,0,200,0,0,25*29",
        "$PERDAPI,RESTART,COLD*08",
        "$PERDAPI,TIME,021322,24,11,2020*64",
        "$PERDAPI,TIMEZONE,0,9,0*69",
        "$PERDAPI,SURVEY,1,10,1440*74",
        "$PERDAPI,SURVEY,3,0,0,37.7870,-122.4510,31*48",
        "$PERDAPI,FREQ,1,10000000*47",
        "$PERDAPI,FREQ,QUERY*11",
        "$PERDAPI,DEFLS,16,AUTO*27",
        "$PERDAPI,TIMEALIGN,2*31",
        "$PERDAPI,FLASHBACKUP,0x03*4E",
        "$PERDAPI,CROUT,XZ,3*19",
        "$PERDSYS,VERSION*2C",
        "$PERDSYS,GPIO*67",
    ] {
        let fields: Vec<_> = example[1..].split([',', '*']).collect();
        let ack = format!("PERDACK,{},1,{}", fields[0], fields[1]);
        assert_eq!(
            Bench::locked().send(example).second().replies().last(),
            Some(&&*ack)
        );
    }
}

#[test]
fn what_the_manual_rules_out_is_refused_and_changes_nothing() {
    let untouched = Bench::locked().after(2).text;
    for command in [
        "$PERDAPI,GNSS,AUTO,0,0,0,0,2*43",
        "$PERDAPI,GNSS,AUTO,0,0,0,0,0*41",
        "PERDAPI,GNSS,AUTO,2,2,2,2,2",
        "PERDAPI,FIXMASK,USER,91,0,0,0",
        "PERDAPI,FIXMASK,USER,0,0,0,0,0x0,0x0,0x0,0x80,0x0",
        "PERDAPI,FIXMASK,USER,0,0,0,0,0,0,0,0,0,0",
        "PERDAPI,PPS,LEGACY,1,0,501,0,0",
        "PERDAPI,PPS,LEGACY,1,0,200,100001,0",
        "PERDAPI,PPS,LEGACY,1,0,200,0,1",
        "PERDAPI,PPS,QUERY",
        "PERDAPI,TIME,021322,31,11,2020",
        "PERDAPI,TIME,02\u{e9}22,24,11,2020",
        "PERDAPI,TIMEALIGN,0",
        "PERDAPI,SURVEY,1,0,10081",
        "PERDAPI,SURVEY,1,0,0,37.0,122.0,31",
        "PERDAPI,SURVEY,3,0,0,NaN,0,0",
        "PERDAPI,SURVEY,3",
        "PERDAPI,DEFLS,33",
        "PERDAPI,FREQ,1,3999",
        "PERDAPI,FLASHBACKUP,0x08",
        "PERDAPI,CROUT,WQ,0",
        "PERDAPI,CROUT,N,1",
        "PERDCFG,UART1,230400",
        "PERDAPI,NONSENSE",
    ] {
        let mut bench = Bench::locked();
        let heard = bench.send(command).second();
        assert_eq!(heard.field("PERDACK", 2), "-1", "{command}");
        assert_eq!(bench.second().text, untouched, "{command}");
    }
}

#[test]
fn answers_precede_their_acks_and_damaged_commands_are_only_logged() {
    let mut bench = Bench::locked();
    bench.0.receive(&[b'x'; 5000]);
    for byte in b"$PERDAPI,GNSS,QUERY*18\r\n" {
        bench.0.receive(&[*byte]);
    }
    bench.send("$PERDAPI,TIMEALIGN,1*00");
    assert_eq!(
        bench.send("PERDAPI,FREQ,1,4000").second().replies(),
        [
            "PERDAPI,GNSS,AUTO,2,2,0,2,1",
            "PERDACK,PERDAPI,1,GNSS",
            "PERDAPI,FREQ,1,4000,50,0",
            "PERDACK,PERDAPI,2,FREQ",
        ]
    );
    assert_eq!(
        bench.0.take_commands()[..2],
        ["$PERDAPI,GNSS,QUERY*18", "$PERDAPI,TIMEALIGN,1*00"]
    );
    assert_eq!(bench.statuses(1), "2");
}

#[test]
fn masks_are_echoed_and_take_satellites_out_of_the_fix() {
    let mut bench = Bench::locked();
    let example = "$PERDAPI,FIXMASK,USER,10,0,37,0,0x92,0x01,0x00,0x00,0x20000*50";
    let heard = bench.send(example).second();
    assert!(heard.text.contains(example));
    let used: Vec<_> = heard.sentence("GNGSA").split(',').collect();
    assert!(used.contains(&"04") && !used.contains(&"05"), "{used:?}");
    let blind = bench.send("PERDAPI,FIXMASK,USER,90,0,0,0").second();
    assert_eq!(blind.field("GNRMC", 2), "V");
}

#[test]
fn pulse_settings_reach_the_pulse_and_tps2() {
    let mut bench = Bench::locked();
    bench.event("cable=150ns");
    assert_eq!(bench.second().step.pulse.unwrap().error_ns, 150);
    let heard = bench.send("PERDAPI,PPS,GCLK,2,0,20,-150,1").second();
    assert!(
        heard
            .sentence("PERDCRX")
            .starts_with("PERDCRX,TPS2,1,2,0,020,-000150,1,1,")
    );
    let pulse = heard.step.pulse.unwrap();
    assert_eq!(
        (pulse.error_ns, pulse.width_ns, pulse.falling),
        (0, 20_000_000, true)
    );

    bench.send("PERDAPI,PPS,LEGACY,1,1,200,0,0");
    let pulses = [(); 4].map(|()| bench.second().step.pulse.is_some());
    assert_eq!(pulses, [true, false, true, false]);
}

#[test]
fn each_pulse_mode_has_its_own_conditions() {
    let pulses_after = |event| {
        [0, 1, 2, 3, 4].map(|mode| {
            let mut bench = Bench::locked();
            bench
                .send(&format!("PERDAPI,PPS,LEGACY,{mode},0,200,0,0"))
                .second();
            u8::from(bench.event(event).after(3).step.pulse.is_some())
        })
    };
    assert_eq!(pulses_after("obey"), [0, 1, 1, 1, 1]);
    assert_eq!(pulses_after("restart=cold"), [0, 1, 0, 0, 0]);
    assert_eq!(pulses_after("traim-alarm"), [0, 1, 1, 0, 1]);
    assert_eq!(pulses_after("accuracy=1000"), [0, 1, 1, 1, 0]);
}

#[test]
fn sentences_can_be_chosen_and_slowed() {
    let mut bench = Bench::locked();
    bench
        .send("PERDCFG,NMEAOUT,ALL,0")
        .send("PERDAPI,CROUT,XYZ,0");
    bench.send("PERDCFG,NMEAOUT,GGA,2").second();
    let addresses = [(); 2].map(|()| bench.second().addresses());
    assert_eq!(addresses, ["GPGGA PERDCRW", "PERDCRW"]);

    let heard = bench
        .send("PERDCFG,NMEAOUT,ALL,1")
        .send("PERDAPI,EXTENDGSA,16")
        .second();
    let expected = [
        ("GPGGA", 14),
        ("GNGLL", 7),
        ("GNGNS", 13),
        ("GNGSA", 22),
        ("GPGSV", 20),
        ("GNRMC", 13),
        ("GNVTG", 9),
    ];
    for (address, fields) in expected {
        assert_eq!(
            heard.sentence(address).matches(',').count(),
            fields,
            "{address}"
        );
    }
}

#[test]
fn a_new_speed_follows_the_ack_and_lasts_as_long_as_the_backup() {
    let mut bench = Bench::locked();
    assert_eq!(bench.send("PERDCFG,UART1,115200").second().step.baud, 38400);
    assert_eq!(bench.second().step.baud, 115_200);
    assert_eq!(bench.event("power-cycle").after(5).step.baud, 115_200);
    assert_eq!(bench.event("power-loss").after(5).step.baud, 38400);
}

#[test]
fn commands_that_restart_are_acknowledged_first() {
    let (hot, warm, cold) = ("--0012222", "--0001222", "--0001112");
    for (command, statuses, year_at_first) in [
        ("RESTART,HOT", hot, "2027"),
        ("RESTART,WARM", warm, "2027"),
        ("RESTART,COLD", cold, "1999"),
        ("RESTART,FACTORY", cold, "1999"),
        ("FLASHBACKUP,0x00", hot, "2027"),
        ("SURVEY,0", hot, "2027"),
        ("GNSS,AUTO,2,0,0,2,1", hot, "2027"),
        ("GNSS,AUTO,0,2,0,0,0", cold, "1999"),
        ("DEFLS,18", cold, "1999"),
    ] {
        let restarted = || {
            let mut bench = Bench::locked();
            let heard = bench.send(&format!("PERDAPI,{command}")).second();
            assert_eq!(heard.field("PERDACK", 2), "1");
            bench
        };
        assert_eq!(restarted().statuses(9), statuses, "{command}");
        assert_eq!(
            &restarted().after(3).label()[..4],
            year_at_first,
            "{command}"
        );
    }
}

#[test]
fn the_default_leap_count_follows_the_satellites_unless_fixed() {
    for (mode, count) in [("AUTO", "+18"), ("FIXED", "+15")] {
        let mut bench = Bench::locked();
        let starting = bench.send(&format!("PERDAPI,DEFLS,15,{mode}")).after(4);
        assert_eq!(starting.field("PERDCRW", 5), "+15");
        assert_eq!(bench.after(10).field("PERDCRW", 5), "+18");
        let restarted = bench.event("restart=cold").after(3);
        assert_eq!(restarted.field("PERDCRW", 5), count);
    }
}

#[test]
fn flash_outlives_everything_but_yields_to_backed_up_ram() {
    let mut bench = Bench::locked();
    bench
        .send("PERDAPI,TIMEALIGN,3")
        .send("PERDAPI,FREQ,1,4000");
    bench.send("PERDAPI,FLASHBACKUP,0x04").after(10);
    bench.send("PERDAPI,TIMEALIGN,2").second();
    assert_eq!(
        bench.event("power-cycle").after(10).field("PERDCRW", 7),
        "2"
    );
    let heard = bench.event("power-loss").after(10);
    assert_eq!(
        (heard.field("PERDCRW", 7), heard.field("PERDCRZ", 3)),
        ("3", "0")
    );

    bench.send("PERDAPI,FLASHBACKUP,0x00").after(10);
    assert_eq!(bench.event("power-loss").after(10).field("PERDCRW", 7), "2");
    assert_eq!(bench.0.flash_writes(), 2);
}

#[test]
fn a_survey_ends_at_whichever_threshold_comes_first() {
    let mut bench = Bench::locked();
    let surveying = bench.send("PERDAPI,SURVEY,1,0,2").after(119);
    assert!(
        surveying
            .sentence("PERDCRY")
            .starts_with("PERDCRY,TPS3,1,0010,000,000119,000120,")
    );
    let held = bench.second();
    assert_eq!(held.field("PERDCRY", 2), "3");
    let minutes: f64 = held.field("GNRMC", 3)[2..].parse().unwrap();
    assert!((minutes - 42.8266).abs() < 0.0003, "{minutes}");
    assert_eq!(bench.after(5).field("GNRMC", 3), held.field("GNRMC", 3));

    let by_sigma = bench.send("$PERDAPI,SURVEY,1,10,1440*74").after(200);
    assert!(
        by_sigma
            .sentence("PERDCRY")
            .starts_with("PERDCRY,TPS3,3,0010,010,000100,086400,")
    );
}

#[test]
fn a_survey_pauses_without_a_fix_and_only_modes_2_and_3_outlive_the_power() {
    for (order, mode, count) in [
        ("1", "1", "000000"),
        ("2", "2", "000030"),
        ("1,20", "3", "000025"),
    ] {
        let mut bench = Bench::locked();
        bench.send(&format!("PERDAPI,SURVEY,{order}")).after(30);
        bench.event("antenna-loss").after(10);
        let heard = bench.event("power-cycle").after(3);
        assert_eq!(
            (heard.field("PERDCRY", 2), heard.field("PERDCRY", 5)),
            (mode, count)
        );
        let fresh = bench.event("power-loss").after(3);
        assert_eq!(
            (fresh.field("PERDCRY", 2), fresh.field("PERDCRY", 5)),
            ("2", "000000")
        );
    }
}

#[test]
fn a_given_position_is_held_and_reported() {
    let mut bench = Bench::locked();
    let heard = bench
        .send("$PERDAPI,SURVEY,3,0,0,37.7870,-122.4510,31*48")
        .second();
    assert!(
        heard
            .sentence("GNGNS")
            .contains(",3747.2200,N,12227.0600,W,")
    );
    assert_eq!(heard.field("GNGNS", 9), "31.0");
    assert!(!heard.step.truth.healthy, "the antenna is an ocean away");
}
