//! The daemon's set-up, its relay and `gt87 receiver`, in real time. The decisions have
//! simulated-time tests.

mod support;

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;

use support::operator::{Site, fails, on_terminal, succeeds};
use support::truth::CheckedSock;

const DELAY: &str = "PERDAPI,PPS,LEGACY,4,0,200,-150,0,1000";

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_start_sends_what_differs_and_a_second_start_nothing() {
    let site = Site::new("--at 0:command=PERDAPI,TIMEALIGN,1 --at 0:cable=150ns");
    let consumer = CheckedSock::new(&site.sandbox);
    let mut daemon = site.daemon(&["--cable-delay", "150ns"]);
    daemon.wait_for_line("set cable-delay: 0ns -> 150ns");
    assert!(daemon.stop().success());

    let _daemon = site.daemon(&["--cable-delay", "150ns", "--sock", consumer.path()]);
    assert_eq!(consumer.next().offset, 0);
    consumer.fresh();
    assert_eq!(site.settings_heard(), ["PERDAPI,TIMEALIGN,2", DELAY]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_power_loss_ends_with_speed_settings_and_position_restored() {
    let site = Site::new("--baud 115200 --seconds-to-fix 1 --seconds-to-confirm 1");
    let consumer = CheckedSock::new(&site.sandbox);
    let daemon = site.daemon(&[
        "--baud",
        "115200",
        "--cable-delay",
        "150ns",
        "--sock",
        consumer.path(),
    ]);
    // Stored behind the daemon's back, as by a command that had the port to itself.
    site.sandbox.write(
        "state/position.json",
        r#"{"version": 1, "latitude": 34.713777, "longitude": 135.335392, "altitude_m": 40.6}"#,
    );
    daemon.wait_for_line("set cable-delay");
    site.simulator.tell("power-loss");
    daemon.wait_for_lines("set cable-delay", 2);
    daemon.wait_for_line("set baud: 38400 -> 115200");
    daemon.wait_for_line("set position");

    let shown = site.json("receiver show");
    assert_eq!(
        (&shown["baud"], &shown["position_mode"]),
        (&115_200.into(), &"hold".into())
    );
    // The sentences resolve 1.7e-6 degrees.
    assert!((shown["position"]["latitude"].as_f64().unwrap() - 34.713_777).abs() < 1e-6);
    assert_eq!(shown["settings"]["cable-delay"], "150ns");
    consumer.fresh();
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn receiver_finds_the_speed_and_asks_before_it_disrupts() {
    let site = Site::new("--baud 115200");
    let planned = site.run("receiver apply --dry-run --cable-delay 150ns");
    assert!(
        planned.contains(&format!("would send ${DELAY}*")),
        "{planned}"
    );
    fails(
        site.gt87("receiver apply --cable-delay 150"),
        64,
        "30m@RG-58",
    );
    fails(site.gt87("receiver restart factory"), 64, "--yes");
    let (code, screen) = on_terminal(site.gt87("receiver save"), "\n");
    assert!(
        code == Some(64) && screen.contains("replaces all that flash holds"),
        "{screen}"
    );
    assert!(site.settings_heard().is_empty());

    let (code, screen) = on_terminal(
        site.gt87("receiver save frequency leap-count --baud 115200"),
        "y\n",
    );
    assert_eq!(code, Some(0), "{screen}");
    assert!(
        site.sandbox
            .read("commands")
            .ends_with("$PERDAPI,FLASHBACKUP,0x03*4E\n")
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn the_daemon_follows_a_clients_change_of_speed() {
    let site = Site::new("");
    let consumer = CheckedSock::new(&site.sandbox);
    let _daemon = site.daemon(&["--sock", consumer.path()]);
    assert_eq!(
        site.run("receiver set-baud 115200 --yes"),
        "set baud: 38400 -> 115200\n"
    );
    consumer.fresh();
    assert_eq!(site.settings_heard(), ["PERDCFG,UART1,115200"]);
    // Another port is none of this daemon's business.
    fails(
        site.gt87("receiver show --device elsewhere"),
        69,
        "cannot open elsewhere",
    );
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn another_user_may_look_but_not_change() {
    let site = Site::new("");
    let stranger = |words| site.aim(site.sandbox.gt87_unprivileged(), words);
    let (mut show, restart, survey) = (
        stranger("receiver show"),
        stranger("receiver restart --yes"),
        stranger("survey --duration 2m"),
    );
    let _daemon = site.daemon(&[]);
    fails(restart, 77, "only root");
    fails(survey, 77, "only root");
    let shown = succeeds(&mut show);
    assert!(
        shown.contains("through the daemon") && shown.contains("200ms"),
        "{shown}"
    );

    // The daemon does not rely on the client's good manners.
    let mut client = site.sandbox.command("setpriv");
    client.args([
        "--reuid=65534",
        "--regid=65534",
        "--clear-groups",
        "perl",
        "-MIO::Socket::UNIX",
        "-e",
    ]);
    client.arg(
        r#"alarm 60; $s = IO::Socket::UNIX->new("state/control.sock") or die;
           print $s qq(relay\n{"send":"PERDAPI,RESTART,COLD"}\n{"keep":{"latitude":1,"longitude":2,"altitude_m":3}}\n);
           while (<$s>) { next unless /refused/; print; last if ++$n == 2 }"#,
    );
    assert_eq!(
        succeeds(&mut client),
        "{\"refused\":\"untrusted\"}\n".repeat(2)
    );
    site.sandbox.truth().wait(2);
    assert!(site.settings_heard().is_empty() && site.stored("state").is_none());
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_read_only_daemon_sends_nothing_for_itself_or_for_clients() {
    let site = Site::new("");
    let consumer = CheckedSock::new(&site.sandbox);
    let _daemon = site.daemon(&[
        "--read-only",
        "--cable-delay",
        "150ns",
        "--sock",
        consumer.path(),
    ]);
    fails(site.gt87("receiver send PERDSYS,GPIO"), 78, "read-only");

    let mut client = UnixStream::connect(site.sandbox.path("state/control.sock")).unwrap();
    client
        .write_all(b"relay\n{\"send\":\"PERDSYS,GPIO\"}\nnonsense\n")
        .unwrap();
    let lines = BufReader::new(&client).lines().map(Result::unwrap);
    let refusals: Vec<_> = lines
        .filter(|line| line.contains("refused"))
        .take(2)
        .collect();
    assert_eq!(
        refusals,
        [r#"{"refused":"read-only"}"#, r#"{"refused":"malformed"}"#]
    );
    consumer.fresh();
    assert_eq!(site.sandbox.read("commands"), "");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn set_corrects_a_mistaken_sign_under_a_daemon_that_has_warned_of_it() {
    let site = Site::new("");
    let daemon = site.daemon(&["--cable-delay", "-150", "NS"]);
    daemon.wait_for_line("negative-cable-delay");
    daemon.wait_for_line("set cable-delay: 0ns -> -150ns");
    let mut status = site.sandbox.gt87();
    status.args(["status", "--state-dir", "state"]);
    let page = String::from_utf8(status.output().unwrap().stdout).unwrap();
    assert!(page.contains("negative-cable-delay"), "{page}");

    let said = site.run("receiver set Cable-Delay 150 ns");
    assert_eq!(said, "set cable-delay: -150ns -> 150ns\n");
    site.sandbox.truth().wait(6);
    assert_eq!(site.settings_heard().last().unwrap(), DELAY);
    fails(site.gt87("receiver set cable-delay -1ms"), 64, "100us");
}
