//! The search for the receiver, its speed, its pulse and the edge.

use std::os::unix::fs::symlink;

use crate::host::{CONFIG, Host};
use crate::support::wait_until;

/// From a receiver of another make.
const OTHER_NMEA: &[u8] = b"$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n";

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn it_picks_the_right_port_and_pulse_among_decoys_and_disturbs_none() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("--baud 115200");
    symlink("../../ttyAMA0", "/dev/serial/by-id/usb-Roof-port0").unwrap();
    let free = [
        host.decoy("ttyUSB0", b""),
        host.decoy("ttyUSB1", OTHER_NMEA),
        host.decoy("ttyACM0", b"\xB5\x62\x01\x07noise"),
    ];
    let [console, in_use, no_uart] = ["ttyS0", "ttyS1", "ttyS2"].map(|it| host.decoy(it, b""));
    host.write("/sys/class/tty/console/active", "tty0 ttyS0\n");
    host.write("/sys/class/tty/ttyS2/type", "0\n");
    let mut holder = host.sandbox.command("sh");
    let holder = host
        .sandbox
        .spawn(holder.args(["-c", "exec sleep 100 3</dev/ttyS1"]));
    wait_until("the holder", || {
        host.read(&format!("/proc/{}/comm", holder.pid())) == "sleep\n"
    });
    host.sandbox
        .shell("mv /dev/pps0 /dev/pps5; stty -F tty 9600 min 7");
    let own_settings = host.sandbox.shell("stty -g -F tty");
    // The first three keep perfect time.
    host.pulse_source("pps0", "ptp0", &[("assert", 0)]);
    host.pulse_source("pps1", "ktimer", &[("assert", 0)]);
    host.pulse_source("pps2", "serial1", &[("assert", 0)]);
    host.write("/sys/class/pps/pps2/path", "/dev/ttyS1\n");
    host.pulse_source("pps3", "pps@4.-1", &[("assert", 600)]);
    host.pulse_source("pps4", "pps@5.-1", &[]);
    host.pulse_source("pps5", "pps@12.-1", &[("assert", 0)]);

    let said = [
        "/dev/ttyS0 is the kernel's console",
        "sleep (pid",
        "a stable name",
    ];
    host.setup("--yes --no-start").is(0, &said);
    assert_eq!(
        host.key("device").unwrap(),
        r#""/dev/serial/by-id/usb-Roof-port0""#
    );
    assert_eq!(host.key("baud").unwrap(), "115200");
    assert_eq!(host.key("pps").unwrap(), r#""/dev/pps5""#);
    assert_eq!(host.key("pps-edge").unwrap(), r#""assert""#);
    for decoy in free.iter().chain([&console, &in_use, &no_uart]) {
        decoy.assert_undisturbed(&host);
    }
    assert!(free[0].was_opened());
    assert!(!console.was_opened() && !in_use.was_opened() && !no_uart.was_opened());
    assert_eq!(host.sandbox.read("heard"), "");
    assert_eq!(host.sandbox.shell("stty -g -F tty"), own_settings);
    assert_eq!(host.calls(), [""; 0]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn two_receivers_or_two_pulses_are_listed_under_yes_until_a_flag_names_one() {
    let host = Host::with_chrony();
    let _receivers = [host.receiver(""), host.further_receiver("ttyUSB0")];
    host.pulse_source("pps0", "pps@12.-1", &[("assert", 0)]);
    host.pulse_source("pps1", "pps@4.-1", &[("assert", 0)]);
    let before = host.files();
    host.setup("--yes")
        .is(64, &["1. /dev/ttyAMA0", "2. /dev/ttyUSB0", "--device"]);
    let listed = [
        "1. /dev/pps0 (pps@12.-1)",
        "2. /dev/pps1 (pps@4.-1)",
        "--pps",
    ];
    host.setup("--yes --device /dev/ttyAMA0").is(64, &listed);
    assert_eq!(host.files(), before);

    host.setup("--yes --no-start --device /dev/ttyAMA0 --pps /dev/pps1")
        .is(0, &[]);
    assert_eq!(host.key("pps").unwrap(), r#""/dev/pps1""#);
    host.setup("--yes --no-start").is(0, &["nothing to change"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn an_inverted_pulse_on_a_device_without_sysfs_gets_the_other_edge() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("--invert --edges both");
    host.setup("--yes --no-start").is(0, &[]);
    assert_eq!(host.key("pps").unwrap(), r#""/dev/pps0""#);
    assert_eq!(host.key("pps-edge").unwrap(), r#""clear""#);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_slow_line_is_found_too() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("--baud 9600");
    host.setup("--yes --no-start").is(0, &[]);
    assert_eq!(host.key("baud").unwrap(), "9600");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn it_waits_for_the_first_fix_and_names_the_antenna_if_none_comes() {
    let host = Host::with_chrony();
    let receiver = host.receiver("--cold --seconds-to-fix 2 --at 0:antenna-loss");
    host.setup("--yes --no-start --timeout 1s")
        .is(69, &["no fix", "antenna"]);
    let mut command = host.command("gt87", "setup --yes --no-start");
    let mut setup = host.sandbox.spawn(&mut command);
    setup.wait_for_line("first fix");
    receiver.tell("antenna-return");
    assert!(setup.wait().success());
    assert_eq!(host.key("pps").unwrap(), r#""/dev/pps0""#);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_named_port_must_show_itself_as_a_furuno_receiver() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    let (other, console) = (host.decoy("ttyUSB0", OTHER_NMEA), host.decoy("ttyS0", b""));
    host.write("/sys/class/tty/console/active", "ttyS0\n");
    let before = host.files();
    for (flags, cause) in [
        ("--device /dev/ttyUSB0", "none of Furuno's own sentences"),
        ("--device /dev/ttyS0", "console"),
        ("--device /dev/ttyUSB9", "/dev/ttyUSB9 does not exist"),
        ("--device /etc/passwd", "is not a serial port"),
        ("--device /dev/ttyAMA0 --baud 9600", "Leave out --baud"),
    ] {
        host.setup(&format!("--yes {flags}")).is(69, &[cause]);
    }
    other.assert_undisturbed(&host);
    assert!(!console.was_opened());
    assert_eq!((host.files(), host.calls()), (before, vec![]));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn on_a_raspberry_pi_it_names_the_console_and_the_overlay() {
    let host = Host::with_chrony();
    let _receiver = host.receiver("");
    let (config, cmdline) = ("/boot/firmware/config.txt", "/boot/firmware/cmdline.txt");
    host.sandbox.shell("rm /dev/pps0");
    host.write(
        "/sys/firmware/devicetree/base/model",
        "Raspberry Pi 4 Model B\0",
    );
    host.write("/boot/config.txt", "This file has moved.\n");
    host.write(config, "enable_uart=1\n#dtoverlay=pps-gpio\n");
    host.write(cmdline, "console=serial0,115200 console=tty1 rootwait\n");
    host.write("/sys/class/tty/console/active", "ttyAMA0 tty1\n");
    let overlay = format!("`dtoverlay=pps-gpio,gpiopin=18` to {config}");
    let console = format!("Remove `console=serial0,115200` from {cmdline}");
    host.setup("--yes").is(69, &[&console, &overlay]);

    host.write(cmdline, "console=tty1 rootwait\n");
    host.write("/sys/class/tty/console/active", "tty1\n");
    host.setup("--yes")
        .is(69, &["pulse was not found", &overlay]);

    host.write(config, "dtoverlay=pps-gpio,gpiopin=18\n");
    host.pulse_source("pps0", "pps@12.-1", &[("assert", 200)]);
    host.setup("--yes")
        .is(69, &["the end of the pulse", "Add `,assert_falling_edge`"]);
    assert!(!host.read(CONFIG).contains("\ndevice"));
}
