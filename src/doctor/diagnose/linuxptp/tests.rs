use crate::config::Settings;
use crate::doctor::finding::{Check, Diagnosis};
use crate::probe::linuxptp::{Options, Ptp4l, Ts2phc, Version};

const TS2PHC: &str = include_str!("../../../../contrib/linuxptp/ts2phc.cfg");
const TS2PHC_CM4: &str = include_str!("../../../../contrib/linuxptp/ts2phc-cm4-4.4.cfg");
const PTP4L: &str = include_str!("../../../../contrib/linuxptp/ptp4l.cfg");
const PTP4L_CM4: &str = include_str!("../../../../contrib/linuxptp/ptp4l-cm4-4.2.cfg");

/// Each fault as `code: fix`.
fn faults(judge: impl FnOnce(&mut Check)) -> String {
    let mut diagnosis = Diagnosis {
        findings: Vec::new(),
        daemon_running: false,
    };
    judge(&mut diagnosis.check("linuxptp"));
    let faults = diagnosis.findings.into_iter();
    let faults = faults.filter_map(|found| Some(format!("{}: {}", found.code?, found.fix?)));
    faults.collect::<Vec<_>>().join("\n")
}

#[test]
fn each_wrong_timing_of_ts2phc_has_its_cure() {
    let i210 = &TS2PHC.replace("polarity rising", "polarity both");
    let i210_corrected = &TS2PHC_CM4.replace("polarity rising", "polarity both");
    let narrow = &i210.replace("pulsewidth 200000000", "pulsewidth 20000000");
    let absurd = &TS2PHC_CM4.replace("-350000000", "-9223372036854775808");
    let late = "--pps=dcd --nmea-delay=300ms";
    let correct = "ts2phc-timing: Set `ts2phc.nmea_delay -350000000` under [global] in FILE";
    let uncorrect = "ts2phc-timing: Delete `ts2phc.nmea_delay` from FILE";
    let hurry = "ts2phc-timing: Set `nmea-delay = \"50ms\"` in gt87.toml";
    let both = &format!("{uncorrect}. Set `nmea-delay = \"50ms\"` in gt87.toml");
    let fatal = "linuxptp-option: Delete that option from FILE: only 4.4 and later need it";
    let rising = "linuxptp-option: Set `ts2phc.extts_polarity rising` in FILE";
    let widen = "ts2phc-timing: Widen the pulse: set `pulse-width = \"200ms\"` in gt87.toml, \
        and `ts2phc.pulsewidth 200000000` in FILE";
    for (version, is_polled, file, flags, expected) in [
        ("3.1.1", true, TS2PHC, "", ""),
        ("4.3", true, TS2PHC, "--pps=dcd", ""),
        ("4.4", false, TS2PHC, "", ""),
        ("4.4", true, TS2PHC, "", correct),
        ("4.4-00021-g1234abc", true, TS2PHC, "--pps=dcd", correct),
        ("4.4", true, TS2PHC, "--nmea-delay=200ms", correct),
        ("4.4", true, TS2PHC, late, ""),
        ("3.1.1", true, TS2PHC, late, ""),
        ("4.4", true, TS2PHC_CM4, "", ""),
        ("4.10", true, TS2PHC_CM4, late, ""),
        ("4.4", true, absurd, "", correct),
        ("4.2", true, TS2PHC_CM4, "", fatal),
        ("4.4", true, i210, "", rising),
        ("3.1.1", false, i210, "", ""),
        ("4.4", false, i210, "", ""),
        ("3.1.1", false, i210, "--nmea-delay=100ms", hurry),
        ("4.4", false, i210, "--nmea-delay=100ms", ""),
        ("4.4", false, i210, late, hurry),
        ("4.4", false, i210_corrected, "", uncorrect),
        ("4.4", false, i210_corrected, late, both),
        ("4.4", false, narrow, "", widen),
    ] {
        let ts2phc = Ts2phc {
            version: Version::parse(version),
            options: Options::parse("FILE", file),
            ..Ts2phc::default()
        };
        let settings = Settings::from_flags(flags.split_whitespace()).unwrap();
        let found = faults(|check| super::ts2phc(&ts2phc, is_polled, &settings, check));
        assert_eq!(found, expected, "{version}, {is_polled}, {flags}\n{file}");
    }
}

#[test]
fn each_wrong_option_of_ptp4l_has_its_cure() {
    let keys = "spp 0\nactive_key_id 1\n";
    let global = &format!("{PTP4L}{keys}[end0]\n");
    let per_port = &format!("{PTP4L}[end0]\n{keys}");
    let excluded = &format!("{PTP4L_CM4}[end0]\n{keys}");
    let off = &format!("{PTP4L}spp -1\n");
    for (version, is_polled, file, expected) in [
        ("3.1.1", true, PTP4L, &[][..]),
        ("4.0", true, PTP4L, &["minor-version: Install linuxptp 4.2"]),
        ("4.1", true, PTP4L, &["minor-version: Install linuxptp 4.2"]),
        ("4.1", false, PTP4L, &[]),
        ("4.2", true, PTP4L, &["Set `ptp_minor_version 0`"]),
        ("4.2", true, PTP4L_CM4, &[]),
        ("3.1.1", true, PTP4L_CM4, &["option: Delete that option"]),
        ("3.1.1", true, "", &["Set `tx_timestamp_timeout 100`"]),
        ("4.4", false, global, &["such as [end0]. Leave `sa_file`"]),
        ("4.4", false, per_port, &[]),
        ("4.4", false, off, &[]),
        ("4.2", false, per_port, &["install linuxptp 4.3"]),
        ("4.4", true, per_port, &["and delete `spp`"]),
        ("4.4", true, excluded, &["option: Delete one of them"]),
    ] {
        let ptp4l = Ptp4l {
            version: Version::parse(version),
            options: Options::parse("FILE", file),
            ..Ptp4l::default()
        };
        let found = faults(|check| {
            super::ptp4l(&ptp4l, check);
            if is_polled {
                super::ptp4l_on_polled_card(&ptp4l, check);
            }
        });
        assert!(
            found.lines().count() == expected.len()
                && expected.iter().all(|words| found.contains(words)),
            "{version}, {is_polled}: {found}\n{file}"
        );
    }
}
