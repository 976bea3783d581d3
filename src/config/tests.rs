use super::settings::schema;
use super::*;
use crate::engine::Rules;
use clap::Command;
use std::path::PathBuf;

const FILE: &str = "# The roof\ndevice = \"/dev/ttyAMA0\"\npps = \"dcd\"\n\
    sock = [\"/run/a.sock\", \"/run/b.sock\"]\nshm = 1\nshm-mode = \"0660\"\n\
    not-before = 2027-06-01\npps_offset = \"-1.5us\"\nsawtooth = true\n";

fn settings(file: &str, flags: &[&str]) -> Settings {
    let run = Command::new("run").args(flags::of::<Settings>());
    let command = flags::with_false(Command::new("gt87").subcommand(run));
    let matches = command.get_matches_from(["gt87", "run"].iter().chain(flags));
    Settings::merge(&flags::given(&matches), &file::parse(file).unwrap()).unwrap()
}

#[test]
fn a_file_sets_what_its_flags_would() {
    let Settings {
        line,
        pulse,
        outputs,
        guards,
        ..
    } = settings(FILE, &[]);
    assert_eq!(line.device, Some("/dev/ttyAMA0".into()));
    assert_eq!(pulse.pps, Some(PulsePath::Dcd));
    assert_eq!((pulse.pps_offset.nanos(), pulse.sawtooth), (-1500, true));
    assert_eq!(
        outputs.sock,
        ["/run/a.sock", "/run/b.sock"].map(PathBuf::from)
    );
    assert_eq!((outputs.shm, outputs.shm_mode), (Some(1), 0o660));
    // date -ud 2027-06-01 +%s
    assert_eq!(guards.not_before, Some(1_811_808_000));
}

#[test]
fn a_value_means_the_same_however_it_is_typed_in_a_flag_or_a_file() {
    for (key, plain, spellings) in [
        (
            "baud",
            "38400",
            "38400.0|38,400|38.400|38 400|38.4k|38400 Baud|38400 8N1",
        ),
        (
            "cable-delay",
            "150ns",
            "150NS|150 Ns| 0,15 µs |149.8ns|29.7 M of rg58|29,7m@0,66",
        ),
        ("holdover", "2h", "2H|2 Hours|120M|02:00:00"),
        ("time-align", "utc-usno", "UTC-USNO|utc_usno|UTC(USNO)|USNO"),
        ("pps-edge", "assert", "Assert|RISING"),
        ("pps", "sim:/p", "SIM:/p"),
        ("log-level", "warn", "warning|WARN|2"),
        ("labels", "previous", "Previous"),
        ("ptp-profile", "g8275.1", "G.8275.1"),
        ("pulse-mode", "traim", "TRAIM"),
        ("sawtooth", "true", "True|yes|ON|1"),
        ("shm", "2", "2.0|0x2| 2"),
        ("shm-mode", "0660", "660|0o660"),
        ("wander", "50ppm", "50 PPM|50.0ppm|50000ppb"),
        (
            "not-before",
            "2027-06-01",
            "2027/06/01|1 June 2027|2027-06-01T00:00:00Z",
        ),
        ("elevation-mask", "10", "10°|10 degrees|10.0"),
        ("signal-mask", "30", "30 dB-Hz|30dBHz"),
        ("frequency-duty", "50", "50 %"),
        ("frequency", "10MHz", "10 mhz|10M|1e7 Hz"),
        ("frequency", "off", "OFF|false|None"),
        (
            "satellite-mask",
            "2,3,4,65",
            "2 3 4 65|2-4, 65|2;3;4;65|[2, 3, 4, 65]",
        ),
        ("position-tolerance", "50m", "50 M|50 metres|0.05km|50"),
        (
            "record-limit",
            "64MB",
            "64 mb|64M|0.064GB|62500KiB|64000000",
        ),
        ("metrics-listen", "127.0.0.1:9587", "9587|LocalHost:9587"),
    ] {
        let from_flag = |text: &str| format!("{:?}", settings("", &[&format!("--{key}={text}")]));
        for text in spellings.split('|') {
            let from_file = settings(&format!("{key} = \"{text}\""), &[]);
            assert_eq!(format!("{from_file:?}"), from_flag(plain), "{key} = {text}");
            assert_eq!(from_flag(text), from_flag(plain), "--{key} {text}");
        }
    }
    let bare = settings(
        "baud = 9600.0\nsatellite-mask = [2, 5]\nwitness = \"a, b\"",
        &[],
    );
    assert_eq!((bare.line.baud, bare.guards.witness.len()), (9600, 2));
    assert_eq!(bare.receiver.satellite_mask.unwrap().gps, 0b10010);
}

#[test]
fn a_flag_wins_over_the_file() {
    let flags = ["--sock", "/run/c.sock", "--shm", "2", "--sawtooth=false"];
    let Settings { pulse, outputs, .. } = settings(FILE, &flags);
    assert_eq!(outputs.sock, [PathBuf::from("/run/c.sock")]);
    assert_eq!((outputs.shm, pulse.sawtooth), (Some(2), false));
    assert_eq!(pulse.pps, Some(PulsePath::Dcd));
}

#[test]
fn the_same_flags_merge_with_a_file_that_has_changed() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let flags = Given::from([
        ("config".into(), vec![file.path().into()]),
        ("shm".into(), vec!["2".into()]),
    ]);
    let outputs = |text: &str| {
        std::fs::write(&file, text).unwrap();
        let merged = Sources::read(flags.clone()).and_then(|sources| sources.merge());
        merged.map(|settings| (settings.outputs.shm, settings.outputs.shm_serial))
    };
    assert_eq!(outputs("shm-serial = 0").unwrap(), (Some(2), Some(0)));
    assert!(outputs("\nshm = x").unwrap_err().message.contains("line 2"));
    assert_eq!(outputs("shm = 1").unwrap(), (Some(2), None));
}

#[test]
fn the_defaults_are_the_rules_that_the_engine_is_tested_with() {
    assert_eq!(
        settings("", &["--pps", "dcd"]).rules(None),
        Rules::default()
    );
}

#[test]
fn the_guards_reach_the_engine() {
    let file = "witness = [\"a\", \"b:1123\"]\nrequire-witness = true\nwander = \"5ppm\"";
    let rules = settings(file, &[]).rules(None);
    assert_eq!((rules.witnesses, rules.require_witness), (2, true));
    assert_eq!((rules.wander_ppm, rules.labels_declared), (5, false));
    for declared in [
        settings("labels = \"next\"", &[]),
        settings("", &["--labels", "next"]),
    ] {
        assert!(declared.rules(None).labels_declared);
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let windows = format!("\u{feff}{}", FILE.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    let saved: [Vec<u8>; 4] = [
        windows.clone().into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        FILE.trim_end().into(),
    ];
    for bytes in saved {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(file::read(file.path()).unwrap(), file::parse(FILE).unwrap());
    }
}

#[test]
fn an_unknown_key_is_refused_with_its_line_and_the_valid_keys() {
    let problem = file::parse("baud = 9600\n\ndevise = \"/dev/ttyS0\"\n").unwrap_err();
    let (what, valid) = problem.split_once(" The valid keys are: ").unwrap();
    assert_eq!(what, "line 3: unknown key `devise`. Did you mean `device`?");
    let valid: Vec<_> = valid.split(", ").collect();
    for key in ["device", "pps", "sock", "cable-delay", "ptp4l"] {
        assert!(valid.contains(&key), "{key}");
    }
    assert_eq!(valid.len(), schema().get_arguments().count() - 1);
    assert!(!valid.contains(&"config"));
}

#[test]
fn a_mistake_is_named_with_its_remedy() {
    for (text, remedy) in [
        ("[serial]\nbaud = 9600", "the file has no sections"),
        ("device = /dev/ttyS0", "with quotes around paths"),
        ("device = “/dev/ttyS0”", "straight quotes"),
        ("baud\u{a0}= 9600", "non-breaking"),
        ("device = \"/dev/ttyS0 \"", "remove the spaces"),
        ("device = \"/dev/caf\u{fffd}\"", "Save it as UTF-8"),
        ("shm = 1\nshm = 1", "Remove this line or the earlier one"),
        ("baud = 38401", "speeds are 4800, "),
        ("baud = [4800, 9600]", "takes a single value"),
        ("pps-edge = \"up\"", "one of auto, assert, clear"),
        ("holdover = 60", "a number and its unit"),
        ("holdover = \"25h\"", "from 0s to 24h"),
        ("not-before = \"01/06/2027\"", "year-month-day"),
        ("not-before = \"27-06-01\"", "year-month-day"),
        ("wander = 50", "a whole number and its unit"),
        ("wander = \"0ppm\"", "from 1ppm to 1000ppm"),
        ("witness = [\"a\", \"b c\"]", "one name or address"),
        ("pps-edge = \"asert\"", "Did you mean `assert`?"),
        (
            "time-align = \"UTC\"",
            "Did you mean `utc-usno` or `utc-su`",
        ),
        ("log-level = \"debgu\"", "Did you mean `debug`?"),
        ("sawtooth = \"ture\"", "Did you mean `true`?"),
        ("baud = 11520", "Did you mean `115200`?"),
        ("cable-delay = \"30m@LRM400\"", "Did you mean `LMR-400`"),
        ("Cable_Delay = \"1ns\"", "Did you mean `cable-delay`?"),
        (
            "cable-delay = 150ns",
            "Did you mean `cable-delay = \"150ns\"`?",
        ),
        (
            "device: /dev/ttyS0",
            "Did you mean `device = \"/dev/ttyS0\"`?",
        ),
        ("cable-delay = \"1,500ns\"", "Write 1500 or 1.500"),
        ("metrics-listen = \":9587\"", "ambiguous"),
        ("shm = 1.5", "a whole number from 0 to 255"),
        ("shm-mode = 0x600", "in octal"),
        (
            "shm = 1\nshm_serial = 0\nshm-serial = 2",
            "line 3: `shm-serial` is set twice",
        ),
        ("\"\\u001b[2J\" = 1", "unknown key `\\u{1b}[2J`"),
    ] {
        let problem = file::parse(text).unwrap_err();
        assert!(problem.contains(remedy), "{text}: {problem}");
    }
}

#[test]
fn a_server_is_a_name_or_an_address_with_an_optional_port() {
    for (text, host, port) in [
        ("ntp.example.org", "ntp.example.org", 123),
        ("192.0.2.1:1123", "192.0.2.1", 1123),
        ("2001:db8::123", "2001:db8::123", 123),
        ("[2001:db8::1]", "2001:db8::1", 123),
        ("[::1]:1123", "::1", 1123),
        ("fe80::1%eth0", "fe80::1%eth0", 123),
        ("[fe80::1%eth0]:1123", "fe80::1%eth0", 1123),
    ] {
        let host = host.into();
        assert_eq!(text.parse(), Ok(ServerName { host, port }));
    }
    for text in [
        "",
        ":123",
        "host:",
        "host:0",
        "host:65536",
        "ntp://host",
        "a b",
        "a,b",
        "host:1:2",
        "[::1",
    ] {
        assert!(text.parse::<ServerName>().is_err(), "{text}");
    }
}

#[test]
fn sixteen_witnesses_are_the_limit() {
    let check = |count: u16| {
        let witnesses = (1..=count).map(|port| format!("--witness=ntp:{port}"));
        let flags = witnesses.chain(["--device=d".into()]);
        Settings::from_flags(flags).unwrap().check()
    };
    assert!(check(16).is_ok());
    assert!(check(17).unwrap_err().message.contains("the limit is 16"));
}

#[test]
fn settings_that_cannot_work_together_are_refused() {
    for (flags, cause) in [
        ("--pps dcd", "no serial port is named"),
        ("--device d --require-witness", "no witness is named"),
        ("--device d --witness a --witness A.:123", "names A. twice"),
        ("--device d --witness ::1 --witness [0::1]", "twice"),
        ("--device d --shm 1", "no pulse source is named"),
        ("--device d --pps dcd --shm 1 --shm-serial 1", "same unit"),
        (
            "--device d --nmea-delay 201ms",
            "Keep `nmea-delay` to 200ms",
        ),
    ] {
        let settings = Settings::from_flags(flags.split(' ')).unwrap();
        let failure = settings.check().unwrap_err();
        assert!(failure.message.contains(cause), "{failure}");
    }
}

#[test]
fn a_setting_that_nothing_would_use_is_named_until_something_does() {
    for (lonely, user) in [
        ("pps-edge=clear", "pps=dcd"),
        ("pps-offset=5us", "pps=dcd"),
        ("pulse-tolerance=100us", "pps=dcd"),
        ("sawtooth", "pps=dcd"),
        ("pps-pin=1 pps=/dev/pps0", "pps=/dev/ptp0"),
        ("pps-channel=1 pps=dcd", "pps=/dev/ptp0"),
        ("shm-mode=0660", "shm-serial=0"),
        ("sample-layout=time32", "sock=/s"),
        ("holdover=1m pps=dcd pulse-mode=fix", "pulse-mode=always"),
        ("leap-file=/l", "fast-start"),
        ("nmea-delay=100ms", "nmea-listen=10110"),
        ("ptp-profile=gptp", "ptp4l=/p"),
        ("ptp-domain=1", "ptp4l=/p"),
        ("ptp-holdover=1h", "ptp4l=/p"),
        ("ptp-accuracy=1us", "ptp4l=/p"),
        ("record-limit=1MB", "record=/r"),
        ("blank-position", "record=/r"),
    ] {
        let line = |pair: &str| {
            let (key, value) = pair.split_once('=').unwrap_or((pair, "true"));
            format!("{key} = \"{value}\"\n")
        };
        let file: String = lonely.split(' ').map(line).collect();
        let key = lonely.split('=').next().unwrap();
        let cautions = settings(&file, &[]).cautions();
        assert_eq!(cautions.len(), 1, "{lonely}");
        assert!(
            cautions[0]
                .meaning
                .starts_with(&format!("`{key}` has no effect"))
        );
        assert_eq!(settings(&file, &[&format!("--{user}")]).cautions(), []);
    }
}

#[test]
fn a_wait_can_be_turned_off_in_words() {
    for word in ["off", "Never", "no"] {
        let flags = ["--holdover", word, "--accept-jump-after", word];
        let rules = Settings::from_flags(flags).unwrap().rules(None);
        assert_eq!((rules.holdover.nanos(), rules.accept_jump_after), (0, None));
    }
}
