//! The files in `contrib/linuxptp`, before each version and before `gt87 doctor`.

use crate::peers::{FEED, PTP4L, contrib, leap_file, link};
use crate::support::sandbox::Sandbox;
use crate::versions::{VERSIONS, doctor, program, start_ptp4l};

const YEAR_2090: i64 = 3_786_912_000;

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn each_version_parses_its_files_and_refuses_the_later_ones() {
    let sandbox = Sandbox::new();
    // So that ts2phc can find no real clock to steer.
    sandbox.shell("mount -n -t tmpfs dev /dev; mknod -m 666 /dev/null c 1 3");
    for (file, expected) in [
        ("ptp4l.cfg", [true, true, true]),
        ("ptp4l-cm4-4.2.cfg", [false, true, true]),
        ("ts2phc.cfg", [true, true, true]),
        ("ts2phc-cm4-4.4.cfg", [false, false, true]),
    ] {
        // What each says next, once it has read the file.
        let (name, next) = match file.starts_with("ptp4l") {
            true => ("ptp4l", "no interface specified"),
            false => ("ts2phc", "/dev/ptp0"),
        };
        let config = sandbox.write(file, contrib(file));
        for (version, parses) in VERSIONS.into_iter().zip(expected) {
            let mut command = sandbox.command(program(version, name));
            let mut process = sandbox.spawn(command.args(["-m", "-q", "-f", &config]));
            process.wait();
            let said = process.log();
            let found = (said.contains(next), said.contains("unknown option"));
            assert_eq!(found, (parses, !parses), "{version} and {file}: {said}");
        }
    }
}

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn the_cm4_file_gives_messages_of_version_2_0() {
    let sandbox = Sandbox::new();
    link(&sandbox);
    sandbox.write(
        "listen.py",
        "import socket
wire = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
wire.bind(('there', 0x88F7))
wire.settimeout(60)
print(*{hex(wire.recv(200)[1]) for _ in range(6)})",
    );
    for (version, file, expected) in [
        ("3.1.1", "ptp4l.cfg", "0x2"),
        ("4.2", "ptp4l.cfg", "0x12"),
        ("4.2", "ptp4l-cm4-4.2.cfg", "0x2"),
        ("4.4", "ptp4l-cm4-4.2.cfg", "0x2"),
    ] {
        let _ptp4l = start_ptp4l(&sandbox, version, &contrib(file));
        let heard = sandbox.shell("nsenter --net=/run/netns/far python3 listen.py");
        assert_eq!(heard.trim(), expected, "{version} and {file}");
    }
}

#[test]
#[ignore = "needs tests/run --linuxptp"]
fn doctor_knows_the_card_and_passes_only_the_files_for_the_version() {
    let sandbox = Sandbox::new();
    sandbox.shell(
        "mount -n -t tmpfs class /sys/class
         mkdir -p /sys/class/ptp/ptp0 /sys/class/net/end0/phydev/ptp/ptp0
         echo bcm_phy_ptp >/sys/class/ptp/ptp0/clock_name",
    );
    let leaps = leap_file(&sandbox, YEAR_2090);
    let examine = |version, ts2phc, ptp4l, chrony: &str| {
        let ts2phc = contrib(ts2phc).replace("/usr/share/zoneinfo/leap-seconds.list", &leaps);
        sandbox.write("ts2phc.cfg", ts2phc.replace("[/dev/ptp0]", "[end0]"));
        sandbox.write("ptp4l.cfg", contrib(ptp4l));
        sandbox.write("chrony.conf", chrony);
        let args = format!(
            "--nmea-listen {FEED} --ptp4l {PTP4L} --chrony-config chrony.conf \
             --ts2phc-config ts2phc.cfg --ptp4l-config ptp4l.cfg"
        );
        doctor(&sandbox, version, &args.split(' ').collect::<Vec<_>>())
    };
    let (plain, cm4) = (
        ("ts2phc.cfg", "ptp4l.cfg"),
        ("ts2phc-cm4-4.4.cfg", "ptp4l-cm4-4.2.cfg"),
    );
    for (version, (ts2phc, ptp4l), expected) in [
        ("3.1.1", plain, "socket-missing"),
        ("3.1.1", cm4, "linuxptp-option linuxptp-option"),
        ("4.2", plain, "ptp4l-minor-version socket-missing"),
        ("4.2", (plain.0, cm4.1), "socket-missing"),
        ("4.4", (plain.0, cm4.1), "ts2phc-timing socket-missing"),
        ("4.4", cm4, "socket-missing"),
    ] {
        let diagnosis = examine(version, ts2phc, ptp4l, "");
        let failures = diagnosis.failures().join(" ");
        assert_eq!(failures, format!("port-missing {expected}"), "{diagnosis}");
        assert!(diagnosis.confirms("Raspberry Pi CM4"), "{diagnosis}");
    }
    let refclock = &contrib("chrony-phc.conf");
    examine("4.4", cm4.0, cm4.1, refclock).fails("phc-disturbed", &["chrony.conf:11", "`sock`"]);

    sandbox.shell("echo igb >/sys/class/ptp/ptp0/clock_name");
    let diagnosis = examine("4.4", plain.0, plain.1, refclock);
    assert_eq!(diagnosis.failures(), ["port-missing", "socket-missing"]);
}
