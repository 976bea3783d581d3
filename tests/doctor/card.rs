//! The card of a Raspberry Pi CM4, with stand-ins that only tell a version of linuxptp.

use crate::diagnosis::Diagnosis;
use crate::linuxptp::{FEED, REMOTE};
use crate::support::binary;
use crate::support::sandbox::Sandbox;

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn options_must_suit_the_card_and_the_version() {
    let sandbox = Sandbox::new();
    sandbox.shell(
        "mount -n -t tmpfs class /sys/class
         mkdir -p bin /sys/class/ptp/ptp7
         echo bcm_phy_ptp >/sys/class/ptp/ptp7/clock_name",
    );
    sandbox.write("ts2phc.cfg", format!("[global]\n{REMOTE}\n[/dev/ptp7]\n"));
    sandbox.write("chrony.conf", "refclock PHC /dev/ptp7:nocrossts tai\n");
    let with = |version: &str, ptp4l: &str| {
        sandbox.write("bin/ptp4l", format!("#!/bin/sh\necho {version}\n"));
        sandbox.shell("chmod +x bin/ptp4l; ln -sf ptp4l bin/ts2phc");
        sandbox.write("ptp4l.cfg", format!("[global]\n{ptp4l}\n[end0]\n"));
        let mut gt87 = sandbox.command("env");
        gt87.arg(format!("PATH={}", sandbox.path("bin")));
        gt87.arg(binary());
        let args = format!(
            "--device absent --nmea-listen {FEED} --ptp4l /run/ptp4l --chrony-config chrony.conf \
             --ts2phc-config ts2phc.cfg --ptp4l-config ptp4l.cfg"
        );
        Diagnosis::of(&sandbox, gt87, &args.split(' ').collect::<Vec<_>>())
    };
    with("4.4", "")
        .fails("ts2phc-timing", &["`ts2phc.nmea_delay -350000000`"])
        .fails("ptp4l-minor-version", &["`ptp_minor_version 0`"])
        .fails("phc-disturbed", &["chrony.conf:1"])
        .warns("ptp4l-timeout", &["`tx_timestamp_timeout 100`"]);
    with("4.1", "")
        .fails("ptp4l-minor-version", &["Install linuxptp 4.2"])
        .lacks("ts2phc-timing");
    with("3.1.1", "ptp_minor_version 0")
        .fails("linuxptp-option", &["will not start"])
        .lacks("socket-missing");

    sandbox.shell("echo igb >/sys/class/ptp/ptp7/clock_name");
    with("4.4", "spp 0")
        .fails("ptp4l-authentication", &["[end0]"])
        .lacks("ts2phc-timing")
        .lacks("ptp4l-minor-version")
        .lacks("phc-disturbed");
}
